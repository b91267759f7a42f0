/**
 * Inference over shards that send only summaries. The export `./cluster` connects to shards on other machines.
 *
 * @module
 */

export * from "./main.ts";
export { cox, type CoxOptions } from "../learners/cox/cox.ts";
export { independenceTest, type IndependenceTestOptions } from "./independence/independence.ts";
export type { Dependence, IndependenceResult } from "./independence/independence_result.ts";
