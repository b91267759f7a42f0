import { logSpace } from "../lib/numeric/vector.ts";
import { ridge, type RidgeOptions, tune, type Tuning } from "../mod.ts";
import { type Loaded, simulate } from "./workload.ts";

/** Exact leave-one-out of ridge over a grid of penalties, beside `RidgeCV`. */
export function ridgeSearch(rows: number, columns: number, penalties: number): Loaded<Tuning<RidgeOptions>> {
  const lambdas = logSpace(1e-2, 1e5, penalties);
  const data = simulate(rows, columns, (row, random) => {
    // Neighbouring features are correlated, and their slopes die away.
    let signal = 0;
    let last = 0;
    for (let j = 0; j < columns; j++) {
      last = 0.6 * last + 0.8 * random.normal();
      row[j] = last;
      signal += last / (1 + j);
    }
    return signal + 3 * random.normal();
  });
  return {
    size: `${rows} × ${columns}, ${penalties} penalties, exact leave-one-out`,
    arrays: { x: data.values, y: data.y },
    settings: { columns, lambdas },
    run: () => tune(ridge, data, { grid: { lambda: lambdas }, folds: "loo" }),
    answer: ({ best, risk }) => ({ lambda: best.lambda!, risk }),
  };
}
