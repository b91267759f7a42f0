/** Matrix algebra on arrays of arrays, by the definitions: the oracle for the kernels and for what is built on them. */
export const table = (rows, columns, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
export const flip = (a) => table(a[0].length, a.length, (i, j) => a[j][i]);
export const unit = (size) => table(size, size, (i, j) => +(i === j));

export function inner(a, b) {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export const apply = (a, vector) => a.map((row) => inner(row, vector));

export function times(a, b) {
  const columns = flip(b);
  return a.map((row) => apply(columns, row));
}

/** Gauss-Jordan elimination with row exchanges. */
export function invert(a) {
  const n = a.length, work = unit(n).map((row, i) => [...a[i], ...row]);
  for (let k = 0; k < n; k++) {
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(work[i][k]) > Math.abs(work[k][k])) [work[i], work[k]] = [work[k], work[i]];
    }
    const pivot = work[k] = work[k].map((value) => value / work[k][k]);
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : work[i][k];
      if (factor !== 0) { for (let j = k; j < 2 * n; j++) work[i][j] -= factor * pivot[j]; }
    }
  }
  return work.map((row) => row.slice(n));
}

export const leastSquares = (x, y) => apply(invert(times(flip(x), x)), apply(flip(x), y));
