export * from "./main.ts";
export { type InclusionOptions, inclusionProbabilities } from "./inclusion_probabilities.ts";
