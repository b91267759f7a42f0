export type UpdateRule = "hinge" | "squared";

/** One linear model that learns a row at a time. */
export interface OnlineModel {
  /** PEGASOS's lambda, or the step of least squares. */
  readonly rate: number;
  /** The positive class, or the radius that least-squares weights stay within. */
  readonly target: number;
  readonly intercept: boolean;
}

/** Models side by side, in the layout of kernels/online/steps.ts. */
export interface OnlineState {
  readonly rule: UpdateRule;
  readonly count: number;
  readonly values: Float64Array;
}

// A model starts with a header of this many numbers, which holds its bias and the mean of its biases.
export const HEADER = 8;
export const BIAS = 5;
export const MEAN_BIAS = 6;

export function initialState(rule: UpdateRule, models: readonly OnlineModel[], width: number): OnlineState {
  const length = HEADER + (rule === "hinge" ? width + width % 2 : 2 * width);
  const values = new Float64Array(models.length * length);
  models.forEach((model, m) =>
    values.set([+(rule === "squared"), model.rate, model.target, +model.intercept], m * length)
  );
  return { rule, count: models.length, values };
}

/** Scores, model by model, become values or classes. A score of exactly 0 goes to the first class. */
export function decide({ rule, count }: OnlineState, scores: Float64Array): Float64Array {
  const rows = scores.length / count;
  const values = scores.slice(0, rows);
  if (rule === "squared") return values;
  for (let i = 0; i < rows; i++) {
    let best = 0;
    for (let m = 1; m < count; m++) if (scores[m * rows + i] > scores[best * rows + i]) best = m;
    values[i] = count === 1 ? +(scores[i] > 0) : best;
  }
  return values;
}
