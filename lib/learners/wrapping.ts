import type { Dataset } from "../data/dataset.ts";
import type { Learner } from "./learner.ts";
import { type Extra, predictRows } from "./predictions.ts";

/** The fitted learner within a wrapper, and the rows as it takes them. */
export interface Inner {
  readonly learner: Learner;
  readonly state: unknown;
  readonly data: Dataset;
}

/** The members by which a wrapper predicts through one of `learners`. It can do what all of them can. */
export function delegating<State>(
  learners: readonly Learner[],
  unwrap: (state: State, data: Dataset) => Inner,
): Omit<Learner<State, never>, "fit"> {
  const allHave = (member: keyof Learner): true | undefined =>
    learners.every((learner) => learner[member]) || undefined;
  const through = (member: "predict" | Exclude<Extra, "squaredNorms">) => (outer: State, rows: Dataset) => {
    const { learner, state, data } = unwrap(outer, rows);
    return learner[member]!(state, data) as ArrayLike<number>;
  };
  return {
    task: learners.find(({ task }) => task)?.task,
    takesWeights: learners.every(({ takesWeights }) => takesWeights !== false),
    takesMissing: allHave("takesMissing"),
    comparisonCost: learners.find(({ comparisonCost }) => comparisonCost)?.comparisonCost,
    predict: through("predict"),
    probabilities: allHave("probabilities") && through("probabilities"),
    variances: allHave("variances") && through("variances"),
    squaredDistances: allHave("squaredDistances") && through("squaredDistances"),
    assess: learners.some(({ assess }) => assess)
      ? (outer, rows, extras) => {
        const { learner, state, data } = unwrap(outer, rows);
        return predictRows(learner, state, data, extras);
      }
      : undefined,
  };
}
