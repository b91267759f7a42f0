export type { Loss, Metric } from "./metric.ts";
export type { Folds, Split, SplitPlan, Splitter } from "./splitter.ts";
