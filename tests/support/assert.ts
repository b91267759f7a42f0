import assert from "node:assert/strict";

/** Numbers, or nested lists of them, agree within `tolerance` × max(1, |expected|). NaN never agrees. */
export function assertClose(actual, expected, tolerance = 1e-10, label = "value") {
  if (typeof expected === "number") {
    const agrees = actual === expected ||
      Number.isFinite(expected) && Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected));
    assert(agrees, `${label}: ${actual} is not within ${tolerance} of ${expected}`);
    return;
  }
  assert.equal(actual.length, expected.length, `${label}: lengths differ`);
  for (let i = 0; i < expected.length; i++) assertClose(actual[i], expected[i], tolerance, `${label}[${i}]`);
}

export function assertBetween(actual, low, high, label = "value") {
  assert(actual >= low && actual <= high, `${label}: ${actual} is outside [${low}, ${high}]`);
}

export function assertWarns(result, pattern) {
  assert(
    result.warnings.some((warning) => pattern.test(warning)),
    `no warning like ${pattern} in [${result.warnings}]`,
  );
}

/** What every result promises: JSON, records, a summary in two forms, and a chart of modest size that draws. */
export async function assertPresentable(result) {
  const display = Symbol.for("Jupyter.display");
  assert.doesNotMatch(JSON.stringify(result), /"NaN"/);
  assert(result.toRecords().length > 0);
  const summary = await result[display]();
  assert.deepEqual(Object.keys(summary).sort(), ["text/html", "text/plain"]);
  assert.doesNotMatch(summary["text/plain"], /NaN|undefined|\[object/);
  const chart = await result.plot()[display]();
  assert.match(chart["image/svg+xml"], /^<svg/);
  assert.doesNotMatch(chart["image/svg+xml"], /NaN|Nothing to draw/);
  assert(JSON.stringify(chart).length < 250_000, "the chart is too large");
}

/** Stored answers from another tool, kept beside their generator. */
export function readFixture(path, base) {
  return JSON.parse(Deno.readTextFileSync(new URL(path, base)));
}
