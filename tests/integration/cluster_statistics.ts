/** Statistics that the workers of cluster_test.ts register. */
const mean = (rows) => rows.y.reduce((a, b) => a + b) / rows.rowCount;

const hold = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export const shareOfOnes = mean;

/** Slow, but short enough for the worker to renew its lock between calls. */
export function steadyMean(rows) {
  hold(60);
  return mean(rows);
}

/** Says that it has begun, and then holds its thread for longer than a job's lock lasts. */
export function slowMean(rows) {
  console.log("slowMean began");
  hold(2500);
  return mean(rows);
}
