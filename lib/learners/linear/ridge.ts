import { choleskyCost } from "../../numeric/cholesky.ts";
import { emptyMoments, mergeMoments, type Moments, momentsOf } from "../../numeric/moments.ts";
import { register } from "../../runtime/built_ins.ts";
import { is } from "../../runtime/options.ts";
import { assembleLearner, defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Formulas, IncrementalFit, Shortcuts } from "../shortcuts.ts";
import { familyOf } from "./families.ts";
import { familyPredictor } from "./family_predictor.ts";
import { LinearModel } from "./linear_model.ts";
import { ridgeConcentration } from "./ridge_bound.ts";
import { solveRidges } from "./ridge_fit.ts";
import { ridgeJackknife } from "./ridge_jackknife.ts";
import { leaveOneOut, leaveOneOutErrors } from "./ridge_leave_one_out.ts";
import { mergeTriangles, solveTriangle, type Triangle, triangleOf } from "./ridge_qr.ts";
import { FACTORINGS_PER_REDUCTION, solveMomentsOfGrid } from "./ridge_reduced.ts";
import { errorOnMoments, isWide, type Penalty, type StateOfSums } from "./ridge_solve.ts";
import { standardizedLeaveOneOut } from "./ridge_standardized.ts";
import { addOffset, lessOffset, type LinearState, singleIndexObjective } from "./single_index.ts";
import { ridgeLambdas } from "./spreads.ts";

/** Options of {@linkcode ridge}. */
export interface RidgeOptions {
  /**
   * Minimises RSS + lambda |slopes|². At 0 it gives the shortest least-squares solution.
   * @default {1}
   */
  readonly lambda?: number;
  /**
   * Whether to fit an intercept. It is never penalised.
   * @default {true}
   */
  readonly intercept?: boolean;
}

const fitAll: Shortcuts<Penalty, LinearState>["fitAll"] = (grid, data, job) => solveRidges(grid, lessOffset(data), job);

function withOffset(formula: typeof leaveOneOut): typeof leaveOneOut {
  return async (grid, data, job) =>
    (await formula(grid, lessOffset(data), job)).map(({ values }) => ({ values: addOffset(values, data) }));
}

// Made once, as the learners of a grid share a formula only if it is the same function.
const LEAVE_ONE_OUT: Partial<Formulas<Penalty>> = {
  leaveOneOut: withOffset(leaveOneOut),
  standardizedLeaveOneOut: withOffset(standardizedLeaveOneOut),
  leaveOneOutErrors: (grid, data, job) => leaveOneOutErrors(grid, lessOffset(data), job),
};

function incremental(penalty: Penalty): IncrementalFit<StateOfSums, Moments> {
  return {
    init: (data) => emptyMoments(data.featureCount + 1),
    update: (moments, rows) => mergeMoments(moments, momentsOf(rows, lessOffset(rows).y, rows.weights)),
    // Moments are never changed in place.
    clone: (moments) => moments,
    merge: mergeMoments,
    finish: (moments) => solveMomentsOfGrid(moments, penalty),
    finishCost: ({ means }, count) =>
      Math.min(count - 1, 2 * FACTORINGS_PER_REDUCTION) * choleskyCost(means.length) / 4,
    orderFree: true,
    sharedKey: "ridge",
    learnsMoments: true,
    suits: (data) => !isWide(data),
    squaredError: errorOnMoments,
    lostDigits: (state) => state.lostDigits === true,
    stable: () => ridgeByQR(penalty),
  };
}

function incrementalByQR({ lambda, intercept }: Penalty): IncrementalFit<LinearState, Triangle> {
  return {
    init: (data) => triangleOf(data.slice(0, 0), intercept),
    update: (triangle, rows) => mergeTriangles(triangle, triangleOf(lessOffset(rows), intercept)),
    clone: (triangle) => triangle,
    merge: mergeTriangles,
    finish: (triangle) => solveTriangle(triangle, lambda),
    orderFree: true,
    sharedKey: `ridgeByQR ${intercept}`,
  };
}

/** Stands in for ridge on folds whose sums are ill-conditioned. Threads can name it, but users never hold one. */
function ridgeByQR(penalty: Penalty): Learner {
  const members = { fitAll, ...familyPredictor("gaussian"), incremental: incrementalByQR(penalty) };
  return assembleLearner({ id: "ridgeByQR", args: [penalty] }, { name: "ridge", task: "regression" }, penalty, members);
}

register(import.meta.url, { ridgeByQR });

const makeRidge = defineLearner<Penalty, LinearState, LinearModel<number>>({
  id: "ridge",
  module: import.meta.url,
  isRemote: true,
  rules: { lambda: is.nonNegative, intercept: is.boolean },
  defaults: { lambda: 1, intercept: true },
  alwaysShown: ["lambda"],
  accepts: ["weights", "offset"],
  predicts: "value",
  members: ({ lambda, intercept }) => ({
    fitAll,
    ...familyPredictor("gaussian"),
    defaultGrid: (data, job) => ({ lambda: ridgeLambdas("ridge", data, job) }),
    incremental: incremental({ lambda, intercept }),
    closedForm: {
      exact: true,
      ...LEAVE_ONE_OUT,
      concentration: (setting) =>
        setting.loss === "squared" && lambda && !intercept && !setting.data.offset
          ? ridgeConcentration(lambda, setting)
          : undefined,
    },
    jackknife: ridgeJackknife({ lambda, intercept }),
    objective: singleIndexObjective({ rowLoss: familyOf("gaussian"), intercept }, lambda),
    linearLoss: { family: "gaussian", intercept, lambda, penalty: "ridge" },
    model: (parts) => new LinearModel(parts, intercept),
  }),
});

/**
 * Least squares with a penalty on the squared slopes. A fit takes O(n d min(n, d)) time. Exact leave-one-out costs
 * about three fits, and k-fold one pass over the rows, for a whole grid of penalties. Nearly collinear
 * features are solved by QR.
 *
 * @param options The penalty, and whether to fit an intercept.
 * @returns A learner.
 */
export function ridge(options: RidgeOptions = {}): Learner<unknown, LinearModel<number>> {
  return makeRidge(options);
}
