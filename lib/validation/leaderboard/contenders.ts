import { sourceColumns } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { gradientBoostingClassifier, gradientBoostingRegressor } from "../../learners/boosting/gradient_boosting.ts";
import { randomForestClassifier, randomForestRegressor } from "../../learners/ensembles/random_forest.ts";
import type { Learner } from "../../learners/learner.ts";
import { elasticNet } from "../../learners/linear/elastic_net.ts";
import { knnClassifier, knnRegressor } from "../../learners/neighbors/knn.ts";
import { pipeline } from "../../learners/pipeline/pipeline.ts";
import { impute, standardize } from "../../learners/pipeline/steps.ts";
import { counted } from "../../runtime/text.ts";
import { tuned } from "../tuning/tuned.ts";
import { isOfClasses, type TargetKind } from "./target_kind.ts";

/** A model that a leaderboard may try. */
export interface Contender {
  readonly name: string;
  /** All that it learns, its settings included, it learns from the rows that it is fitted to. */
  readonly learner: Learner;
  /** Why it cannot take these data, if it cannot. */
  readonly obstacle?: string;
  /** Roughly the seconds that one fit takes on one core. It is worked out, not timed, so that one seed gives one answer. */
  readonly cost: number;
  /** The size that the cost comes from, in words. */
  readonly size: string;
}

const INNER_FOLDS = 5;
// A row of the dense view has a number for each feature, and each thread copies its training rows.
const MOST_DENSE_CELLS = 5e7;

/** A few groups may be too few for five folds, once some are held out. */
function innerFolds({ groups, time }: Dataset): number | "loo" {
  return groups && !time && new Set(groups).size < 2 * INNER_FOLDS ? "loo" : INNER_FOLDS;
}

function classCountOf(kind: TargetKind, data: Dataset): number {
  return kind.family === "multinomial" ? data.classes?.length ?? 1 : 1;
}

function denseSize({ rowCount, featureCount }: Dataset): string {
  return `${counted(rowCount, "row")} of ${counted(featureCount, "feature")}`;
}

function columnSize({ rowCount, coding }: Dataset): string {
  return `${counted(rowCount, "row")} of ${counted(sourceColumns(coding).length, "column")}`;
}

function denseObstacle(data: Dataset): string | undefined {
  return data.rowCount * data.featureCount > MOST_DENSE_CELLS
    ? `it would need too much memory for ${denseSize(data)}`
    : undefined;
}

/** Why a model that only averages targets cannot serve. */
function averagingObstacle({ quantile = 0.5 }: TargetKind, data: Dataset): string | undefined {
  if (data.event) return "it cannot take censored times";
  if (data.offset) return "it cannot take an offset";
  return quantile === 0.5 ? undefined : "it predicts the mean, not a quantile";
}

function linear(kind: TargetKind, data: Dataset): Contender {
  const { family, quantile = 0.5 } = kind;
  const { rowCount, featureCount } = data;
  const loss = isOfClasses(kind) ? "log-loss" : family === "poisson" ? "poisson-deviance" : undefined;
  const net = tuned((settings) => elasticNet({ ...settings, family }), { folds: innerFolds(data), loss });
  const products = rowCount * featureCount * Math.min(rowCount, featureCount + 100);
  return {
    name: "linear",
    learner: pipeline(impute({ indicator: true }), net),
    obstacle: quantile === 0.5 ? denseObstacle(data) : "it predicts the mean, not a quantile",
    cost: products * (family === "gaussian" ? 2e-10 : 5e-9 * classCountOf(kind, data)),
    size: denseSize(data),
  };
}

const NEIGHBOR_COUNTS = [1, 2, 3, 5, 8, 12, 20, 30, 50, 80];

function neighbors(kind: TargetKind, data: Dataset): Contender {
  const { rowCount, featureCount } = data;
  const grid = { k: NEIGHBOR_COUNTS.filter((k) => k === 1 || 4 * k < rowCount) };
  // One search gives leave-one-out for every k, but it would let a row see its own group, or the future.
  const folds = data.groups || data.time ? innerFolds(data) : "loo";
  const knn = isOfClasses(kind)
    ? tuned(knnClassifier, { grid, folds, loss: kind.loss === "log-loss" ? "log-loss" : "brier" })
    : tuned(knnRegressor, { grid, folds });
  return {
    name: "neighbors",
    learner: pipeline(impute(), standardize(), knn),
    obstacle: data.weights ? "it cannot take weights" : averagingObstacle(kind, data) ?? denseObstacle(data),
    cost: rowCount ** 2 * (featureCount + 10) * 1.5e-10,
    size: denseSize(data),
  };
}

const TREES = 100;

function forest(kind: TargetKind, data: Dataset): Contender {
  const { rowCount, coding } = data;
  const columnCount = sourceColumns(coding).length;
  const tried = isOfClasses(kind) ? Math.sqrt(columnCount) : columnCount / 3;
  return {
    name: "forest",
    // Leaves of one row give probabilities of 0, which the log loss does not forgive.
    learner: isOfClasses(kind) ? randomForestClassifier({ minLeaf: 3 }) : randomForestRegressor(),
    obstacle: averagingObstacle(kind, data),
    cost: TREES * rowCount * Math.log2(rowCount) * (tried + 3) * 4e-9,
    size: columnSize(data),
  };
}

function boosting(kind: TargetKind, data: Dataset): Contender {
  const { family, quantile } = kind;
  const loss = quantile === undefined && family === "poisson" ? "poisson-deviance" : undefined;
  const columnCount = sourceColumns(data.coding).length;
  return {
    name: "boosting",
    learner: isOfClasses(kind) ? gradientBoostingClassifier() : gradientBoostingRegressor({ loss, quantile }),
    obstacle: data.event && "it cannot take censored times",
    cost: (data.rowCount + 20_000) * (columnCount + 10) * classCountOf(kind, data) * 5e-7,
    size: columnSize(data),
  };
}

// For all the fits of one model.
const MOST_COST = 60;

/** The models beside the baseline, the simplest first. Those that are too slow get an obstacle, unless all are. */
export function contendersFor(kind: TargetKind, data: Dataset, splitCount: number): Contender[] {
  const all = [linear, neighbors, forest, boosting].map((make) => make(kind, data));
  const leastCost = Math.min(...all.flatMap(({ obstacle, cost }) => obstacle ? [] : cost));
  return all.map((one) => {
    const isTooSlow = !one.obstacle && one.cost > Math.max(MOST_COST / (splitCount + 1), 4 * leastCost);
    return isTooSlow ? { ...one, obstacle: `it would be too slow on ${one.size}` } : one;
  });
}
