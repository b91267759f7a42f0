import { mean } from "../../numeric/vector.ts";
import type { Metric } from "./protocol.ts";

/** The metric that is the weighted mean of `rowLosses`. */
export function meanLoss(
  name: string,
  label: string,
  rowLosses: Required<Metric>["rowLosses"],
  more: Partial<Metric> = {},
): Metric {
  const score: Metric["score"] = (predictions, data) => mean(rowLosses(predictions, data), data.weights);
  return { name, label, direction: "minimize", range: [0, Infinity], rowLosses, score, ...more };
}
