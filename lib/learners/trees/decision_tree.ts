import type { Dataset } from "../../data/dataset.ts";
import { gather, range } from "../../numeric/vector.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { counted } from "../../runtime/text.ts";
import { defineLearner, type Members } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import { mostProbable } from "../predictions.ts";
import type { Resampling } from "../shortcuts.ts";
import { findLeaves, growTree, rankFeatures, type Ranks, type Tree } from "./grow.ts";

/** Options of {@linkcode decisionTreeRegressor} and {@linkcode decisionTreeClassifier}. */
export interface DecisionTreeOptions {
  /**
   * How many random features each split may choose from: a count, a "third" of them, or the "square-root" of their
   * number. By default all for a single tree, a third in a regression forest and the square root in a forest of classes.
   */
  readonly featuresPerSplit?: number | "third" | "square-root";
  /** The fewest rows that a node needs to be split. By default 2, and 5 in a regression forest. */
  readonly minSplit?: number;
  /** The most splits on the way to a leaf. Unlimited by default. */
  readonly maxDepth?: number;
}

export const TREE_RULES: Rules<DecisionTreeOptions> = {
  featuresPerSplit: is.either(is.integer(1), is.oneOf("third", "square-root")),
  minSplit: is.integer(1),
  maxDepth: is.integer(0),
};

// The kernel takes its limits as 32-bit integers.
const MAX_INT32 = 2 ** 31 - 1;

export function featuresToTry(wanted: DecisionTreeOptions["featuresPerSplit"], available: number): number {
  if (wanted === undefined) return available;
  if (wanted === "third") return Math.max(1, Math.floor(available / 3));
  if (wanted === "square-root") return Math.max(1, Math.floor(Math.sqrt(available)));
  if (wanted <= available) return wanted;
  throw new RangeError(
    `Cannot try ${wanted} features a split: the data have ${counted(available, "feature")}; lower "featuresPerSplit"`,
  );
}

function treeFitting(
  options: DecisionTreeOptions,
  classifies: boolean,
): Pick<Members<unknown, Tree>, "fit" | "resampling"> {
  const { minSplit = 2, maxDepth = MAX_INT32 } = options;
  const resampling: Resampling<Tree, Ranks> = {
    index: rankFeatures,
    fit: (index, data, rows, job) =>
      growTree(index, data, rows, {
        featuresPerSplit: featuresToTry(options.featuresPerSplit, data.featureCount),
        minSplit: Math.min(minSplit, MAX_INT32),
        maxDepth: Math.min(maxDepth, MAX_INT32),
        classCount: classifies ? data.classes!.length : 0,
      }, job),
  };
  return {
    resampling,
    fit: async (data, job) => resampling.fit(await rankFeatures(data, job), data, range(data.rowCount), job),
  };
}

const TREE = { module: import.meta.url, rules: TREE_RULES, defaults: {}, accepts: ["weights"] } as const;

const makeRegressor = defineLearner<DecisionTreeOptions, Tree, Model<number>>({
  ...TREE,
  id: "decisionTreeRegressor",
  predicts: "value",
  members: (settings) => ({
    ...treeFitting(settings, false),
    predict: (tree, data) => gather(tree.values, findLeaves(tree, data)),
  }),
});

/**
 * A regression tree (CART) with exact splits by squared error, and no pruning.
 *
 * @param options When to stop splitting.
 * @returns A learner.
 */
export function decisionTreeRegressor(options: DecisionTreeOptions = {}): Learner<unknown, Model<number>> {
  return makeRegressor(options);
}

function leafShares(tree: Tree, data: Dataset): Float64Array {
  const width = data.classes!.length;
  const shares = new Float64Array(data.rowCount * width);
  findLeaves(tree, data).forEach((node, i) => {
    for (let c = 0; c < width; c++) shares[i * width + c] = tree.shares[tree.links[2 * node + 1] * width + c];
  });
  return shares;
}

const makeClassifier = defineLearner<DecisionTreeOptions, Tree>({
  ...TREE,
  id: "decisionTreeClassifier",
  predicts: "class",
  members: (settings) => ({
    ...treeFitting(settings, true),
    predict: (tree, data) => mostProbable(leafShares(tree, data), data.classes!.length),
    probabilities: leafShares,
  }),
});

/**
 * A classification tree (CART) with exact splits by Gini impurity, and no pruning. Its probabilities are the class
 * shares in a leaf.
 *
 * @param options When to stop splitting.
 * @returns A learner.
 */
export function decisionTreeClassifier(options: DecisionTreeOptions = {}): Learner {
  return makeClassifier(options);
}
