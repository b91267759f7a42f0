/**
 * Runs each workload beside its peer, at a tenth of its size and at full size.
 * Usage: deno task bench [NAME...] [--scale=0.1] [--repeats=3] [--alone] [--blas]. With --alone, peers are left out;
 * with --blas, our side calls useBlas().
 *
 * Or runs every learner at every shape:
 * deno task bench --sweep [LEARNER...] [SHAPE...] [VERB...] [--peers=FILE] [--cap=10] [--cpu] [--alone]
 */
import { fileURLToPath } from "node:url";
import { formatCell } from "../lib/display/format.ts";
import { type Measurement, type OurMeasurement, peerEnvironment } from "./measure.ts";
import type { Workload } from "./workload.ts";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const flag = (name: string): string | undefined => Deno.args.find((arg) => arg.startsWith(`--${name}=`))?.split("=")[1];

async function lastLineOf<Figures>(command: string, args: string[]): Promise<Figures> {
  const { success, stdout } = await new Deno.Command(command, { args, env: peerEnvironment(), stderr: "inherit" })
    .output();
  if (!success) throw new Error(`${command} ${args.join(" ")} failed; docs/performance.md lists what the peers need`);
  return JSON.parse(new TextDecoder().decode(stdout).trim().split("\n").at(-1)!);
}

function runPeer(script: string, folder: string): Promise<Measurement> {
  const args = [here(`peers/${script}`), folder];
  if (script.endsWith(".ts")) return lastLineOf(Deno.execPath(), ["run", "--allow-all", ...args]);
  return lastLineOf(script.endsWith(".R") ? "Rscript" : "/usr/bin/python3", args);
}

function describe({ seconds, answer }: Measurement): string {
  const found = Object.entries(answer).map(([name, value]) => `${name} ${formatCell(value)}`);
  return `${seconds.toPrecision(3).padStart(7)} s  ${found.join(", ")}`;
}

async function report(name: string, workload: Workload, scale: number, rivals: boolean): Promise<void> {
  const folder = await Deno.makeTempDir({ prefix: "foldwise-bench-" });
  try {
    const args = [name, scale, folder, flag("repeats") ?? 3, rivals, Deno.args.includes("--blas")].map(String);
    const ours = await lastLineOf<OurMeasurement>(
      Deno.execPath(),
      ["run", "--allow-all", "--v8-flags=--expose-gc", here("measure.ts"), ...args],
    );
    console.log(`  ${ours.size}\n    ours ${describe(ours)}`);
    console.log(
      `         first run ${ours.firstSeconds.toPrecision(3)} s, CPU ${ours.cpuSeconds.toPrecision(3)} s, ` +
        `peak ${Math.round(ours.peakMb)} MB (${Math.round(ours.peakMb - ours.loadedMb)} MB over the loaded data)`,
    );
    const peer = rivals && workload.peer && await runPeer(workload.peer, folder);
    for (const [label, rival] of [["peer", peer], ["base", ours.baseline]] as const) {
      if (!rival) continue;
      const ratio = (rival.seconds / ours.seconds).toPrecision(3);
      console.log(
        `    ${label} ${describe(rival)}\n         ratio ${ratio}×${rival.version ? `, ${rival.version}` : ""}`,
      );
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

async function runWorkloads(asked: readonly string[]): Promise<void> {
  const all = [...Deno.readDirSync(here("workloads"))].map((entry) => entry.name.replace(/\.ts$/, "")).sort();
  const unknown = asked.find((name) => !all.includes(name));
  if (unknown) throw new RangeError(`Cannot find the workload "${unknown}": choose from ${all.join(", ")}`);
  for (const name of asked.length ? asked : all) {
    const workload: Workload = (await import(`./workloads/${name}.ts`)).default;
    console.log(`${name}: ${workload.goal}`);
    for (const scale of flag("scale") ? [Number(flag("scale"))] : [0.1, 1]) {
      await report(name, workload, scale, !Deno.args.includes("--alone"));
    }
  }
}

const asked = Deno.args.filter((arg) => !arg.startsWith("--"));
if (Deno.args.includes("--sweep")) {
  const { sweep } = await import("./sweep/sweep.ts");
  await sweep({
    only: asked,
    capSeconds: Number(flag("cap") ?? 10),
    clock: Deno.args.includes("--cpu") ? "cpuSeconds" : "seconds",
    isAlone: Deno.args.includes("--alone"),
    peerFile: flag("peers"),
  });
} else await runWorkloads(asked);
