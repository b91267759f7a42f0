import type { Dataset } from "../data/dataset.ts";
import { recipeOf } from "../runtime/built_ins.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";

/** A learner or a step. */
type Owner = { readonly name?: string };

// Predicting is synchronous, so one listener serves all the wrappers that a prediction passes through.
let listener: ((owner: Owner) => void) | undefined;

/** Runs `predict` on held-out `rows`, and warns of each learner or step of the user's that reads their targets. */
export function watchTargets<Value>(rows: Dataset, job: Job, predict: () => Value): Value {
  const outer = listener;
  listener = ({ name = "A learner or step of your own" }) =>
    job.warn(
      `${name} read the held-out targets ${quote(rows.targetName)}, so the risk may be far too good; ` +
        `use data.y only in "fit", never in "predict" or "transform"`,
    );
  try {
    return predict();
  } finally {
    listener = outer;
  }
}

/** Hands `data` to the `predict` or `transform` of `owner`, watching its targets if that is the user's code. */
export function callWatched<Value>(owner: Owner, data: Dataset, call: (rows: Dataset) => Value): Value {
  const onRead = listener;
  if (!onRead || recipeOf(owner) || data.y.length === 0) return call(data);

  // `data.y.length` and `data.y.map((_, row) => value)` only count the rows, so each takes back its read.
  let reads = 0;
  const y = data.y.subarray();
  const length = (): number => {
    reads--;
    return data.rowCount;
  };
  const map: Float64Array["map"] = (callback, self) => {
    if (callback.length === 0 || /^\(?_\b/.test(String(callback))) reads--;
    return data.y.map(callback, self);
  };
  const targets = (): Float64Array => {
    reads++;
    return y;
  };
  Object.defineProperties(y, { length: { get: length }, map: { value: map } });
  const output = call(Object.defineProperty(data.with({}), "y", { get: targets }));
  if (reads !== 0) onRead(owner);
  return output;
}
