import assert from "node:assert/strict";
import { basename, delimiter } from "node:path";
import { run } from "./processes.ts";

const LEAST_VERSIONS = { deno: "2.4.0", node: "22.3.0", bun: "1.3.14" };
const CURE = `run ".ci/run integration", which installs them, or list the programs in FOLDWISE_RUNTIMES as in PATH`;

async function describe(program) {
  const name = basename(program, ".exe");
  const least = LEAST_VERSIONS[name];
  const output = await run(program, ["--version"]).catch(() => undefined);
  const version = output?.stdout.match(/\d+\.\d+\.\d+/)?.[0];
  const isRecent = version?.localeCompare(least, "en", { numeric: true }) >= 0;
  assert(isRecent, `This test needs ${name} ${least} or later, and found ${version ?? "none"}: ${CURE}`);
  return { program, name, label: `${name} ${version}` };
}

/** The runtimes to try beside the Deno that runs the tests, if they have one of these names. */
export function otherRuntimes(...names) {
  const programs = Deno.env.get("FOLDWISE_RUNTIMES")?.split(delimiter) ?? ["node", "bun"];
  return Promise.all(programs.filter((program) => names.includes(basename(program, ".exe"))).map(describe));
}
