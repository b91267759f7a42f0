import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

/** Runs a program to its end and gives what it printed. It must succeed, and end by itself. */
export async function run(program, args, { cwd = ROOT, env = {} } = {}) {
  const output = await new Deno.Command(program, {
    args,
    cwd,
    env: { NO_COLOR: "1", ...env },
    stdin: "null",
    signal: AbortSignal.timeout(300_000),
  }).output();
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert(
    output.success,
    `${program} ${args.join(" ")} ended with ${output.signal ?? output.code}:\n${stderr}${stdout}`,
  );
  return { stdout, stderr };
}

/** A new empty folder outside the checkout, for `await using`. */
export async function emptyFolder() {
  const path = await Deno.makeTempDir({ prefix: "foldwise-test-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}

/** Serves on loopback, for `await using`. `answer` takes a path and gives a response, or nothing for a 404. */
export function serve(answer) {
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => await answer(new URL(request.url).pathname) ?? new Response(null, { status: 404 }),
  );
  const host = `127.0.0.1:${server.addr.port}`;
  return { host, url: `http://${host}`, [Symbol.asyncDispose]: () => server.shutdown() };
}

/** The files below `folder`, by their paths within it. */
export function filesIn(folder) {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesIn(`${folder}/${name}`).map((path) => `${name}/${path}`) : name
  );
}
