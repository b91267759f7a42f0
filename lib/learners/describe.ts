import { formatNumber, quote } from "../runtime/text.ts";
import { isLearner, type Learner } from "./learner.ts";

/** A setting as summaries show it. */
export function describeSetting(value: unknown): string {
  if (isLearner(value)) return describeLearner(value);
  if (Array.isArray(value)) return `[${value.map(describeSetting).join(", ")}]`;
  return typeof value === "number" ? formatNumber(value).replaceAll(",", "") : quote(value);
}

/** Such as `ridge(lambda: 0.1)`. */
export function describeLearner({ name = "learner", settings }: Pick<Learner, "name" | "settings">): string {
  const given = Object.entries(settings ?? {}).filter(([, value]) => value !== undefined);
  return given.length
    ? `${name}(${given.map(([key, value]) => `${key}: ${describeSetting(value)}`).join(", ")})`
    : name;
}
