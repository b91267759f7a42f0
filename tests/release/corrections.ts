/**
 * Answers that the release got wrong. Each entry is `{ calls, fields, reason }`: in the calls whose names match, the
 * fields of these names are held only to their type. The right values are tested where their subject is.
 */
export const CORRECTIONS = [
  {
    calls: /^leavePOut: glm, Newton step$/,
    fields: ["risk", "monteCarloError"],
    reason: "Steps that were too long went unrepaired: the risk was 0.91910, where refitting gives 0.92044.",
  },
  {
    calls: /^selectStableClassifier/,
    fields: ["gapLower", "gapUpper"],
    reason: "The perturbed gaps were not centred, so the intervals covered too rarely and could miss the observed gap.",
  },
  {
    calls: /^distributedFit: average$/,
    fields: ["numbersSent"],
    reason: "A Poisson fit over shards kept silent about overdispersion. Telling it takes one more number a reply.",
  },
  {
    calls: /^fit: randomForestRegressor, categories$/,
    fields: ["risk", "predictions"],
    reason:
      "Trees split on indicators, so they depended on which level was first, and could not part the levels freely.",
  },
  {
    calls: /^crossValidate: randomForestClassifier, categories$/,
    fields: [
      "risk",
      "pooledRisk",
      "error-rate",
      "foldRisks",
      "predictions",
      "probabilities",
      "rowLosses",
      "estimate",
      "lower",
      "upper",
      "standardError",
    ],
    reason: "As for the regression forest: its trees split on indicators.",
  },
  {
    calls: /^crossValidate on a file: naive Bayes$/,
    fields: ["risk", "pooledRisk", "log-loss", "foldRisks"],
    reason:
      "A file's folds were not stratified, so a class that a fold had too many of was short in its training rows.",
  },
  {
    calls: /^leaveOutVariance(: rows and controls)?$/,
    fields: ["eigenvalueShares"],
    reason: "Rounding chose among the directions of a repeated eigenvalue, and its last bit moved a share by 0.7%.",
  },
];

/** A stored answer with `fields` set free, at any depth. The field "answer" is the whole of it. */
export function withoutFields(expected, fields, name = "answer") {
  if (fields.includes(name)) {
    const type = Array.isArray(expected) ? "Array" : expected?.$ ?? typeof expected;
    return type === "any" ? expected : { $: "any", type };
  }
  if (typeof expected !== "object" || expected === null) return expected;
  if (Array.isArray(expected)) return expected.map((item) => withoutFields(item, fields, ""));
  return Object.fromEntries(Object.entries(expected).map(([key, item]) => [key, withoutFields(item, fields, key)]));
}
