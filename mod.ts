/**
 * How good a model is, which model to pick, and how to fit one when the data are too big, at a fraction of the cost of
 * refitting.
 *
 * @module
 */

export * from "./lib/display/mod.ts";
export * from "./lib/runtime/mod.ts";
export * from "./lib/data/mod.ts";
export * from "./lib/learners/mod.ts";
export * from "./lib/validation/mod.ts";
export * from "./lib/selection/main.ts";
export * from "./lib/leave_out/main.ts";
export * from "./lib/subsampling/main.ts";
export * from "./lib/splitting/main.ts";
export * from "./lib/distributed/main.ts";
export * from "./lib/storage/mod.ts";
