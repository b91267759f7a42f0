import type { Dataset } from "../../data/dataset.ts";
import { linearPredictor } from "../../numeric/rows.ts";
import { runsInStreaks } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Members } from "../definition.ts";
import type { IncrementalFit } from "../shortcuts.ts";
import { WALKS } from "./kernel_walk.ts";
import {
  BIAS,
  decide,
  HEADER,
  initialState,
  MEAN_BIAS,
  type OnlineModel,
  type OnlineState,
  type UpdateRule,
} from "./state.ts";

function predict(state: OnlineState, data: Dataset): Float64Array {
  const scores = new Float64Array(state.count * data.rowCount);
  const averaged = state.rule === "squared";
  for (let m = 0; m < state.count; m++) {
    const model = state.values.subarray(m * state.values.length / state.count);
    const weights = model.subarray(HEADER + (averaged ? data.featureCount : 0));
    scores.set(linearPredictor(data, weights, model[averaged ? MEAN_BIAS : BIAS]), m * data.rowCount);
  }
  return decide(state, scores);
}

/** The members that all one-pass linear learners share. */
export function onlineMembers(
  rule: UpdateRule,
  modelsFor: (data: Dataset) => OnlineModel[],
  shuffle: boolean | undefined,
): Members<unknown, OnlineState, never> {
  const incremental: IncrementalFit<OnlineState, OnlineState> = {
    init: (data) => initialState(rule, modelsFor(data), data.featureCount),
    update(state, rows) {
      WALKS[rule].update([state], rows);
      return state;
    },
    clone: (state) => ({ ...state, values: state.values.slice() }),
    orderFree: false,
    needsOwnOrder: ({ y }, areFoldsShuffled) =>
      areFoldsShuffled ? shuffle === false && runsInStreaks(y) : shuffle || runsInStreaks(y),
    kernel: WALKS[rule],
  };
  const fit = (data: Dataset, job: Job): OnlineState => {
    const shuffles = shuffle ?? runsInStreaks(data.y);
    const rows = shuffles ? data.subset(job.random("shuffle").permutation(data.rowCount)) : data;
    return incremental.update(incremental.init(data), rows);
  };
  return { fit, predict, incremental };
}
