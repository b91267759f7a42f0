import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Predictions } from "../../learners/predictions.ts";
import { followUpOf } from "../../learners/traits.ts";
import { mean } from "../../numeric/vector.ts";
import type { Metric } from "./protocol.ts";
import { concordance, discordances } from "./concordance.ts";
import { meanLoss } from "./mean_loss.ts";

const CONCORDANCE = {
  name: "concordance",
  label: "Harrell's concordance",
  direction: "maximize",
  range: [0, 1],
} as const;

/**
 * The deviance per failure is a ratio of two sums. A row's loss is that ratio plus the row's influence on it, so the
 * losses have the ratio as their mean, and their spread gives its error and not that of the number of failures.
 */
function perFailure(deviances: Float64Array, events: Float64Array, { weights }: Dataset): Float64Array {
  const failureRate = mean(events, weights);
  if (!(failureRate > 0)) {
    throw new RangeError(`Cannot take the "cox-deviance": every tested time is censored; test more rows`);
  }
  const ratio = mean(deviances, weights) / failureRate;
  return deviances.map((deviance, row) => ratio + (deviance - ratio * events[row]) / failureRate);
}

/** For predictions that are log hazard ratios. The default first. */
export function hazardMetrics(learner: Learner): Metric[] {
  const losses = ({ deviances }: Predictions, data: Dataset): Float64Array =>
    perFailure(deviances!, followUpOf(learner, data).events, data);
  return [
    meanLoss("cox-deviance", "Partial likelihood deviance per failure", losses, {
      extras: ["deviances"],
      pseudoValues: losses,
    }),
    {
      ...CONCORDANCE,
      extras: ["centeredValues"],
      pseudoValues: ({ centeredValues }, data) => discordances(centeredValues!, data, followUpOf(learner, data)),
      score: ({ centeredValues }, data) => concordance(centeredValues!, data, followUpOf(learner, data)),
    },
  ];
}

/** For predictions that are times, where the longer is the lower risk. */
export function timeConcordance(learner: Learner): Metric {
  return {
    ...CONCORDANCE,
    score: ({ values }, data) => concordance(values.map((time) => -time), data, followUpOf(learner, data)),
  };
}

/** For a distribution of lifetimes. The default first. */
export function lifetimeMetrics(learner: Learner): Metric[] {
  return [
    meanLoss("log-loss", "Negative log-likelihood", ({ logLikelihoods }) => logLikelihoods!.map((value) => -value), {
      extras: ["logLikelihoods"],
      range: [-Infinity, Infinity],
    }),
    timeConcordance(learner),
  ];
}
