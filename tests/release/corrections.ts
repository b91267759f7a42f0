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
