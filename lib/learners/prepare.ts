import { encodeLabels } from "../data/column.ts";
import { checkDataset, type Dataset } from "../data/dataset.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";
import type { Job } from "../runtime/job.ts";
import { originalOf } from "../runtime/portable.ts";
import { formatNumber, quote } from "../runtime/text.ts";
import type { Learner, LearnerTask } from "./learner.ts";

export function isLearner(value: unknown): value is Learner {
  const { fit, predict } = (value ?? {}) as Partial<Learner>;
  return typeof fit === "function" && typeof predict === "function";
}

export function checkLearner(verb: string, learner: unknown): asserts learner is Learner {
  if (isLearner(learner)) return;
  const cure = typeof learner === "function"
    ? `call it first, as in ${learner.name || "ridge"}()`
    : "pass a learner such as ridge(), or an object with fit and predict functions";
  throw new TypeError(`Cannot use ${quote(learner)} as the learner of ${verb}: ${cure}`);
}

export function taskOf(learner: Learner, data: { readonly classes?: readonly unknown[] }): LearnerTask {
  return learner.task ?? (data.classes ? "classification" : "regression");
}

/** A setting as summaries show it. */
export function describeSetting(value: unknown): string {
  if (isLearner(value)) return describeLearner(value);
  if (Array.isArray(value)) return `[${value.map(describeSetting).join(", ")}]`;
  return typeof value === "number" ? formatNumber(value).replaceAll(",", "") : quote(value);
}

/** Such as `ridge(lambda: 0.1)`. */
export function describeLearner({ name = "learner", settings }: Learner): string {
  const given = Object.entries(settings ?? {}).filter(([, value]) => value !== undefined);
  return given.length
    ? `${name}(${given.map(([key, value]) => `${key}: ${describeSetting(value)}`).join(", ")})`
    : name;
}

/** Whether `y` holds both 0 and 1, and nothing else. */
function isBinary(y: Float64Array): boolean {
  // A product, as a branch on the class itself would be mispredicted in every other row.
  for (let i = 0; i < y.length; i++) if (y[i] * (1 - y[i]) !== 0) return false;
  return y.includes(0) && y.includes(1);
}

/** The same data with a numeric target read as class labels. */
export function withClasses(data: Dataset): Dataset {
  if (data.classes) return data;
  const { y } = data;
  if (isBinary(y)) return data.with({ coding: { ...data.coding, classes: [0, 1] } });
  const { codes, levels } = encodeLabels(y);
  const recoded = inputFloat64(codes.length);
  if (levels.length > 20 && (levels.length > y.length / 2 || !levels.every(Number.isInteger))) {
    const forShares = y.every((value) => value >= 0 && value <= 1)
      ? `, such as glm({ family: "binomial", proportions: true })`
      : "";
    throw new RangeError(
      `Cannot classify ${quote(data.targetName)}: it holds ${levels.length} different numbers; ` +
        `use a regression learner${forShares}`,
    );
  }
  recoded.set(codes);
  return data.with({ y: recoded, coding: { ...data.coding, classes: levels } });
}

export function checkComplete(learner: Learner, data: Dataset): void {
  if (!data.parts.hasMissing || learner.takesMissing) return;
  throw new RangeError(
    `Cannot give missing cells to ${learner.name ?? "the learner"}: ` +
      `use pipeline(impute(), learner), or set "missing" to "drop"`,
  );
}

/** Why the target is probably not the one that was meant, if it is constant or names the rows. */
function doubtAboutTarget({ y, classes, targetName }: Dataset): string | undefined {
  const target = `The target ${quote(targetName)}`;
  const first = y[0];
  if (classes) {
    const count = classes.length > Math.max(20, y.length / 2) ? new Set(y).size : 0;
    if (count <= Math.max(20, y.length / 2)) return undefined;
    return `${target} has ${formatNumber(count)} classes in ${formatNumber(y.length)} rows, as an identifier does`;
  }
  if (y.length < 2 || !y.every((value) => value === first)) return undefined;
  return `${target} is ${formatNumber(first)} in every row, so risks and tests mean little`;
}

const PLAIN_MEMBERS = [
  "name",
  "task",
  "settings",
  "takesWeights",
  "takesMissing",
  "fit",
  "predict",
  "probabilities",
  "variances",
  "squaredNorm",
];

/** A copy of a built-in learner with its own `fit` or `predict` must not keep shortcuts that would bypass them. */
function withoutStaleShortcuts<Kind extends Learner>(learner: Kind): Kind {
  const original = originalOf(learner);
  if (!original || original.fit === learner.fit && original.predict === learner.predict) return learner;
  const isOwn = ([key, member]: [string, unknown]): boolean =>
    PLAIN_MEMBERS.includes(key) || member !== original[key as keyof Kind];
  return Object.fromEntries(Object.entries(learner).filter(isOwn)) as Kind;
}

/**
 * The first step of every verb that takes a learner. Checks that it suits the data, and returns the two ready for
 * each other: classes coded, and settings that come from the data fixed.
 */
export function prepare<Kind extends Learner>(
  verb: string,
  learner: Kind,
  data: Dataset,
  job: Job,
): { learner: Kind; data: Dataset } {
  checkLearner(verb, learner);
  learner = withoutStaleShortcuts(learner);
  checkDataset(verb, data);
  checkComplete(learner, data);
  const task = taskOf(learner, data);
  const name = learner.name ?? "the learner";
  const target = quote(data.targetName);
  if (data.weights && learner.takesWeights === false) {
    throw new RangeError(`Cannot give weighted rows to ${name}: it takes no weights; make the dataset without them`);
  }
  if ((task === "regression" || task === "classification") && data.targetName === undefined) {
    throw new RangeError(`Cannot train ${name} without a target: name one, as in Dataset.from(table, { target })`);
  }
  if (task === "regression" && data.classes) {
    throw new TypeError(
      `Cannot train ${name} on ${target}: it holds labels such as ${
        quote(data.classes[0])
      }, not numbers; use a classifier, such as glm({ family: "binomial" }) or knnClassifier()`,
    );
  }
  if (task === "classification") {
    data = withClasses(data);
    const { y } = data;
    const first = y[0];
    if (y.every((code) => code === first)) {
      throw new RangeError(
        `Cannot classify ${target}: it has only one class, ${quote(data.classes![first])}; pass rows of two or more`,
      );
    }
  }
  const doubt = task === "regression" || task === "classification" ? doubtAboutTarget(data) : undefined;
  if (doubt && !data.warnings.includes(doubt)) data = data.with({ warnings: [...data.warnings, doubt] });
  for (const warning of data.warnings) job.warn(warning);
  return { learner: (learner.bind?.(data, job) ?? learner) as Kind, data };
}
