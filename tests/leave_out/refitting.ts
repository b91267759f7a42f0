/** Small panels, and the leave-out estimator by its definition: one refit for each row or cluster. */
import { Random } from "../../lib/numeric/random.ts";
import { apply, flip, inner, invert, leastSquares, table, times } from "../numeric/plain_algebra.ts";

export const average = (values) => values.reduce((a, b) => a + b, 0) / values.length;
export const centered = (values) => values.map((value) => value - average(values));
export const spread = (values) => Math.sqrt(inner(centered(values), centered(values)) / (values.length - 1));

/** Workers with 2 to `periods` rows, who move with the given chance. `signal` is the wage without its noise. */
export function simulatePanel(seed, { workers = 24, firms = 5, periods = 5, moving = 0.5 } = {}) {
  const random = new Random(seed), premiums = Array.from({ length: firms }, () => random.normal() / 2), rows = [];
  for (let worker = 0; worker < workers; worker++) {
    const ability = random.normal() / 2, length = 2 + random.integer(periods - 1);
    for (let t = 0, firm = random.integer(firms); t < length; t++) {
      if (random.uniform() < moving) firm = random.integer(firms);
      const signal = ability + premiums[firm], noise = 0.3 + 0.4 * (firm % 2);
      const wage = signal + noise * random.normal();
      rows.push({ worker, firm: `f${firm}`, age: random.normal(), size: firm, signal, noise, wage });
    }
  }
  return random.shuffle(rows);
}

/** Indicators of workers, then of all firms but one, with the part that belongs to each effect. */
export function indicators(rows) {
  const workers = [...new Set(rows.map((row) => row.worker))],
    firms = [...new Set(rows.map((row) => row.firm))].slice(1);
  const part = (ofWorker, ofFirm) =>
    rows.map((
      row,
    ) => [...workers.map((w) => ofWorker * (w === row.worker)), ...firms.map((f) => ofFirm * (f === row.firm))]);
  return { x: part(1, 1), worker: part(1, 0), firm: part(0, 1) };
}

/** The A whose form is the covariance over rows of `left` b and `right` b. */
export function covarianceMatrix(left, right = left) {
  const product = times(flip(left).map(centered), right);
  return table(product.length, product.length, (i, j) => (product[i][j] + product[j][i]) / 2 / left.length);
}

/** Σ y_i x_i' S⁻¹ A b(−cluster of i). */
export function byRefitting(x, y, a, clusters = y.map((_, i) => i)) {
  const mapped = times(times(x, invert(times(flip(x), x))), a);
  let total = 0;
  for (const cluster of new Set(clusters)) {
    const outside = (_, i) => clusters[i] !== cluster, b = leastSquares(x.filter(outside), y.filter(outside));
    total += inner(y.map((value, i) => outside(value, i) ? 0 : value), apply(mapped, b));
  }
  return total;
}

export const formAt = (a, b) => inner(b, apply(a, b));
