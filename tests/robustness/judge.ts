import { Dataset } from "../../mod.ts";

const PATIENCE_MS = 60_000;
const ENGINE_ERROR = /^Cannot ((read|set) propert|destructure|convert|mix BigInt|perform|assign to|use 'in')/;

/** What is wrong with an error, if anything: ours say what failed, and after a colon why or what to do. */
export function faultOfError(error, mayMention = "") {
  if (!(error instanceof Error)) return `rejects with ${Deno.inspect(error)}`;
  const { message } = error,
    leak = message.match(/\bNaN\b|\bundefined\b|\[object/g)?.find((word) => !mayMention.includes(word));
  if (!/^(Shard ".*":? )?([Cc]annot|Unknown) .*: ./s.test(message) || ENGINE_ERROR.test(message) || leak) {
    return `unclear error: ${error.stack?.split("\n").slice(0, 3).join(" ")}`;
  }
}

/** What is wrong with a result, if anything. Models must also predict the rows `x`. */
export function faultOfResult(result, x) {
  const views = {
    summary: () => result?.toRecords ? String(result) : "",
    json: () => JSON.stringify(result?.toRecords ? result : ""),
    records: () => result?.toRecords?.(),
    chart: () => result?.plot?.().spec,
    intervals: () => result?.intervals?.(),
    predictions: () => x && result?.predict?.(x),
  };
  for (const [name, view] of Object.entries(views)) {
    try {
      const text = JSON.stringify(view() ?? "", (_, value) => Number.isNaN(value) ? "NaN" : value);
      const found = text.match(/.{0,60}(\bNaN\b|\[object|(?<!is )\bundefined\b).{0,20}/);
      if (found) return `${name}: ${found[0]}`;
    } catch (error) {
      return `${name} throws: ${error.stack.split("\n").slice(0, 3).join(" ")}`;
    }
  }
}

const fingerprint = (args) =>
  JSON.stringify(args, (_, value) => value instanceof Dataset ? [value.values.join(), value.y?.join()] : value);

/** Calls a verb, and gives `{ result }`, `{ error }`, or a `{ fault }` of conduct. */
export async function attempt(verb, args) {
  const before = fingerprint(args), original = { ...console }, printed = [];
  for (const method of ["log", "info", "warn", "error", "debug"]) console[method] = (text) => printed.push(text);
  let timer;
  try {
    const pending = verb(...args);
    if (!(pending instanceof Promise)) return { fault: "returns no promise" };
    const outcome = await Promise.race([
      pending.then((result) => ({ result }), (error) => ({ error })),
      new Promise((resolve) => timer = setTimeout(resolve, PATIENCE_MS, { fault: "hangs" })),
    ]);
    if (printed.length > 0) return { fault: `prints ${printed[0]}` };
    return fingerprint(args) === before ? outcome : { fault: "changes its input" };
  } catch (error) {
    return { fault: `throws before it returns a promise: ${error.message}` };
  } finally {
    clearTimeout(timer);
    Object.assign(console, original);
  }
}
