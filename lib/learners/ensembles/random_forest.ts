import type { Label } from "../../data/column.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import type { Learner } from "../learner.ts";
import {
  decisionTreeClassifier,
  type DecisionTreeOptions,
  decisionTreeRegressor,
  TREE_RULES,
} from "../trees/decision_tree.ts";
import { DRAW_RULES, ensembleMembers, type SubsampleDraws } from "./bagging.ts";
import type { Ensemble } from "./ensemble.ts";

/** Options of {@linkcode randomForestRegressor} and {@linkcode randomForestClassifier}. */
export interface RandomForestOptions extends DecisionTreeOptions, SubsampleDraws {
  /** The number of trees. `fit` grows 100 by default; {@linkcode ecv} takes it as a ceiling, 500 by default. */
  readonly trees?: number;
}

function forest<Prediction extends Label>(
  make: (options: RandomForestOptions) => Learner,
  makeTree: (options: DecisionTreeOptions) => Learner,
  defaults: DecisionTreeOptions,
  options: RandomForestOptions,
): Learner<unknown, Ensemble<Prediction>> {
  checkOptions(make.name, options, { trees: is.integer(1), ...TREE_RULES, ...DRAW_RULES });
  const { featuresPerSplit = defaults.featuresPerSplit, minSplit = defaults.minSplit, maxDepth } = options;
  return portable(import.meta.url, make, [{ ...options }], {
    name: make.name,
    settings: { ...options },
    ...ensembleMembers<Prediction>({
      base: makeTree({ featuresPerSplit, minSplit, maxDepth }),
      size: options.trees,
      subsampleSize: options.subsampleSize,
      replace: options.replace ?? true,
      resized: (trees, subsampleSize) => make({ ...options, trees, subsampleSize }),
    }),
  });
}

/**
 * Averages unpruned regression trees, each grown on its own random rows and choosing each split among random features
 * (Breiman, "Random Forests", 2001). Splits are exact, not binned.
 *
 * @param options The number of trees and how they grow.
 * @returns A learner.
 */
export function randomForestRegressor(options: RandomForestOptions = {}): Learner<unknown, Ensemble<number>> {
  return forest(randomForestRegressor, decisionTreeRegressor, { featuresPerSplit: "third", minSplit: 5 }, options);
}

/**
 * A random forest of classification trees. Its probabilities are the mean of the trees' leaf shares.
 *
 * @param options The number of trees and how they grow.
 * @returns A learner.
 */
export function randomForestClassifier(options: RandomForestOptions = {}): Learner<unknown, Ensemble> {
  return forest(
    randomForestClassifier,
    decisionTreeClassifier,
    { featuresPerSplit: "square-root", minSplit: 2 },
    options,
  );
}
