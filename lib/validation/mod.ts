export type { Loss, Metric } from "./metric.ts";
export type { Folds, Split, SplitPlan, Splitter } from "./splitter.ts";
export { type BootstrapSplitOptions, bootstrapSplits } from "./splitters/bootstrap.ts";
export { type ExhaustiveOptions, exhaustiveSplits, leaveGroupsOut } from "./splitters/exhaustive.ts";
export { type GivenSplit, givenSplits } from "./splitters/given.ts";
export { kFold, type KFoldOptions } from "./splitters/k_fold.ts";
export { holdOut, type HoldOutOptions, type MonteCarloOptions, monteCarloSplits } from "./splitters/monte_carlo.ts";
export { type TimeSeriesOptions, timeSeriesSplits } from "./splitters/time_series.ts";
