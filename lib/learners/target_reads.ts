import type { Dataset } from "../data/dataset.ts";
import { recipeOf } from "../runtime/built_ins.ts";

/** A learner or a step. */
type Owner = { readonly name?: string };

// Predicting is synchronous, so one listener serves all the wrappers that a prediction passes through.
let listener: ((owner: Owner) => void) | undefined;

/** Runs `predict`, and tells `onRead` of each learner or step of the user's that reads the targets on the way. */
export function watchTargets<Value>(onRead: (owner: Owner) => void, predict: () => Value): Value {
  const outer = listener;
  listener = onRead;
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

  // `data.y.length` and `data.y.map(() => value)` only count the rows, so each takes back its read.
  let reads = 0;
  const y = data.y.subarray();
  const length = (): number => {
    reads--;
    return data.rowCount;
  };
  const map: Float64Array["map"] = (callback, self) => {
    if (callback.length === 0) reads--;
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
