import type { Dataset } from "../../data/dataset.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type OnlineFunctions, onlineKernel } from "../../numeric/kernels/online.ts";
import { copyRows, linearPredictor } from "../../numeric/rows.ts";
import { runsInStreaks } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Members } from "../definition.ts";
import type { IncrementalFit, KernelWalk } from "../shortcuts.ts";

type UpdateRule = "hinge" | "squared";

/** One linear model that learns a row at a time. */
export interface OnlineModel {
  /** PEGASOS's lambda, or the step of least squares. */
  readonly rate: number;
  /** The positive class, or the radius that least-squares weights stay within. */
  readonly target: number;
  readonly intercept: boolean;
}

/** Models side by side, in the layout of kernels/online.ts. */
export interface OnlineState {
  readonly rule: UpdateRule;
  readonly count: number;
  readonly values: Float64Array;
}

// A model starts with a header of this many numbers, which holds its bias and the mean of its biases.
const HEADER = 8;
const BIAS = 5;
const MEAN_BIAS = 6;
// A subtree that fits here is gathered once; above it, rows are gathered again at every level.
const WALK_BYTES = 32 << 20;
const TILE_BYTES = 1 << 16;

function initialState(rule: UpdateRule, models: readonly OnlineModel[], width: number): OnlineState {
  const length = HEADER + (rule === "hinge" ? width + width % 2 : 2 * width);
  const values = new Float64Array(models.length * length);
  models.forEach((model, m) =>
    values.set([+(rule === "squared"), model.rate, model.target, +model.intercept], m * length)
  );
  return { rule, count: models.length, values };
}

/** Scores, model by model, become values or classes. A score of exactly 0 goes to the first class. */
function decide({ rule, count }: OnlineState, scores: Float64Array): Float64Array {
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

type Regions = Record<"rows" | "targets" | "state" | "starts" | "scores", number>;

/** Lays out the kernel for `rowCount` rows at a time and copies the states in. */
function load(
  states: readonly OnlineState[],
  width: number,
  rowCount: number,
  walks: boolean,
): [Kernel<OnlineFunctions>, Regions] {
  const kernel = onlineKernel.scratch();
  const { length } = states[0].values;
  const modelCount = states.length * states[0].count;
  // A walk keeps a copy of the states for each level of the tree.
  const copies = walks ? Math.ceil(Math.log2(rowCount)) + 2 : 1;
  const at = kernel.layout({
    state: 8 * length * states.length * copies,
    rows: 8 * rowCount * width,
    targets: 8 * rowCount,
    starts: walks ? 4 * (rowCount + 1) : 0,
    scores: walks ? 8 * rowCount * modelCount : 0,
  });
  states.forEach((state, i) => kernel.float64(at.state + 8 * i * length, length).set(state.values));
  kernel.run.configure(at.rows, at.targets, width, 8 * length / states[0].count, modelCount);
  return [kernel, at];
}

function newWalk(): KernelWalk<OnlineState> {
  return {
    maxRows: (states, data) => Math.floor(WALK_BYTES / (8 * (data.featureCount + 2 + states.length * states[0].count))),
    update(states, data) {
      const width = data.featureCount;
      const tileRows = Math.min(data.rowCount, Math.ceil(TILE_BYTES / (8 * width + 8)));
      const [kernel, at] = load(states, width, tileRows, false);
      const { length } = states[0].values;
      const rows = kernel.float64(at.rows, tileRows * width);
      const targets = kernel.float64(at.targets, tileRows);
      for (let from = 0; from < data.rowCount; from += tileRows) {
        const to = Math.min(data.rowCount, from + tileRows);
        copyRows(data, from, to, rows);
        targets.set(data.y.subarray(from, to));
        kernel.run.feed(at.state, 0, to - from);
      }
      states.forEach((state, i) => state.values.set(kernel.float64(at.state + 8 * i * length, length)));
    },
    walk(states, data, starts) {
      const { rowCount, featureCount } = data;
      const [kernel, at] = load(states, featureCount, rowCount, true);
      copyRows(data, 0, rowCount, kernel.float64(at.rows, rowCount * featureCount));
      kernel.float64(at.targets, rowCount).set(data.y);
      kernel.int32(at.starts, starts.length).set(starts);
      kernel.run.walk(at.state, at.starts, starts.length - 1, at.scores);
      const length = states[0].count * rowCount;
      return states.map((state, i) => decide(state, kernel.float64(at.scores + 8 * i * length, length)));
    },
  };
}

// States of one rule have one size, and only those can be walked together.
const WALKS = { hinge: newWalk(), squared: newWalk() };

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
