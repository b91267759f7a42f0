import type { Label } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { type Learner, type LearnerTask, taskOf } from "../learners/learner.ts";
import type { Extra, Predictions } from "../learners/predictions.ts";
import { traitsOf } from "../learners/traits.ts";
import { portable, register } from "../runtime/built_ins.ts";
import { checkOptions, checkValue, is, isList, type Rule } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import { classificationMetrics, classMetric, POSITIVE_RULE } from "./metrics/classification.ts";
import { meanLoss } from "./metrics/mean_loss.ts";
import { pinball, regressionMetrics } from "./metrics/regression.ts";

/** A way to score predictions. */
export interface Metric {
  /** What `loss` options call it, and what closed forms know it by. */
  readonly name: string;
  /** What summaries and axes call it. */
  readonly label: string;
  /** Whether lower or higher is better. */
  readonly direction: "minimize" | "maximize";
  /** The least and greatest possible score. Intervals stay within them. */
  readonly range?: readonly [number, number];
  /** The only task that it can score, if there is just one. */
  readonly task?: LearnerTask;
  /** What it needs beyond plain predictions. */
  readonly extras?: readonly Extra[];
  /**
   * `true` if it is taken class by class, and so is undefined for a class that no row has.
   * @internal
   */
  readonly isByClass?: boolean;
  /** Each row's loss, if the score is their weighted mean. */
  rowLosses?(predictions: Predictions, data: Dataset): Float64Array;
  /** The score of predictions for the rows of `data`; NaN if these rows are too few to tell. */
  score(predictions: Predictions, data: Dataset): number;
}

/** A loss of one's own, from a row's target and its prediction. Classes come as the user wrote them. */
// deno-lint-ignore no-explicit-any
export type RowLossFunction = (truth: any, prediction: any) => number;

/** The name of a built-in metric, a metric, or a function that gives one row's loss. */
export type Loss = string | Metric | RowLossFunction;

function densityMetrics(): Metric[] {
  const range = [-Infinity, Infinity] as const;
  return [
    meanLoss("l2", "L2 loss", ({ values, squaredNorms }) => values.map((v, i) => squaredNorms![i] - 2 * v), {
      extras: ["squaredNorms"],
      range,
    }),
    meanLoss("log-loss", "Log loss", ({ values, logDensities = values.map(Math.log) }) => logDensities.map((v) => -v), {
      range,
    }),
  ];
}

const METRICS: Record<LearnerTask, () => Metric[]> = {
  regression: regressionMetrics,
  classification: classificationMetrics,
  density: densityMetrics,
  clustering: () => [
    meanLoss("inertia", "Mean squared distance to the centre", ({ squaredDistances }) => squaredDistances!, {
      extras: ["squaredDistances"],
    }),
  ],
};

const builtIns = new WeakSet<Metric>();

/** Whether `metric` is what its name means to a closed form, and not a user's metric of the same name. */
export function isBuiltIn(metric: Metric): boolean {
  return builtIns.has(metric);
}

export function isSquaredError(metric: Metric): boolean {
  return isBuiltIn(metric) && metric.name === "squared";
}

const METRIC_RULE = is.rule(
  `a metric with "name", "direction" ("minimize" or "maximize") and "score"`,
  (value) => {
    const { name, direction, score } = (value ?? {}) as Metric;
    return typeof name === "string" && ["minimize", "maximize"].includes(direction) && typeof score === "function";
  },
);

/** The rule for a `loss` option. */
export const LOSS_RULE: Rule = is.either(
  is.rule(`a name such as "squared"`, is.string.accepts),
  is.rule("a function (truth, prediction) => loss", is.function.accepts),
  METRIC_RULE,
);

/** The rule for a `loss` option that may list several. */
export const LOSSES_RULE: Rule = is.either(LOSS_RULE, is.rule("a list of these", is.listOf(LOSS_RULE).accepts));

function ownLoss(loss: RowLossFunction, task: LearnerTask): Metric {
  const name = loss.name && loss.name !== "loss" ? loss.name : "own loss";
  return meanLoss(name, name, ({ values }, { y, classes }) => {
    const label = (value: number): Label => task === "classification" ? classes![value] : value;
    return values.map((value, i) => {
      const given = loss(label(y[i]), label(value));
      if (typeof given === "number" && !Number.isNaN(given)) return given;
      throw new TypeError(
        `Cannot use the loss function: it gave ${quote(given)} for the target ${quote(label(y[i]))} and the ` +
          `prediction ${quote(label(value))}; return a number`,
      );
    });
  }, { range: undefined });
}

/** What scikit-learn and tidymodels call our losses, without punctuation. Spelling alone would suggest the wrong one. */
const OTHER_NAMES = new Map(
  Object.entries({
    "squared": ["mse", "meansquarederror"],
    "root-squared": ["rmse", "rootmeansquarederror"],
    "absolute": ["mae", "meanabsoluteerror"],
    "r-squared": ["r2", "rsq"],
    "auc": ["rocauc"],
    "log-loss": ["mnlogloss", "crossentropy"],
  }).flatMap(([ours, others]) => others.map((other) => [other, ours])),
);

/** The metric that a `loss` option of `verb` means for a learner. By default it is the one that the learner declares. */
export function metricOf(
  verb: string,
  loss: Loss | undefined,
  learner: Learner,
  data: Pick<Dataset, "classes">,
): Metric {
  const task = taskOf(learner, data);
  const { predicts, loss: declared } = traitsOf(learner);
  if (typeof loss === "function") return ownLoss(loss, task);
  if (typeof loss === "object") {
    if ((loss.task ?? task) === task) return loss.label === undefined ? { ...loss, label: loss.name } : loss;
    throw new TypeError(
      `Cannot score ${task} by ${quote(loss.name)} in ${verb}: it is for ${loss.task}; choose another "loss"`,
    );
  }

  const metrics = typeof predicts === "object" ? regressionMetrics(predicts.quantile) : METRICS[task]();
  loss ??= declared ?? metrics[0].name;
  const names = metrics.map(({ name }) => name);
  const ours = OTHER_NAMES.get(String(loss).toLowerCase().replace(/^neg_|[\s_-]/g, ""));
  if (ours !== undefined && ours !== loss && names.includes(ours)) {
    throw new RangeError(`Cannot use ${quote(loss)} as "loss" of ${verb}: here it is called ${quote(ours)}`);
  }
  if (!names.includes(loss)) checkValue(`${verb} for ${task}`, "loss", loss, is.oneOf(...names));
  const found = metrics[names.indexOf(loss)];
  builtIns.add(found);
  return found;
}

/** The metrics of a `loss` option that may list several. */
export function metricsOf(
  verb: string,
  loss: Loss | readonly Loss[] | undefined,
  learner: Learner,
  data: Pick<Dataset, "classes">,
): Metric[] {
  const metrics = (isList(loss) ? loss as Loss[] : [loss as Loss]).map((one) => metricOf(verb, one, learner, data));
  const names = metrics.map(({ name }) => name);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice === undefined) return metrics;
  throw new RangeError(`Cannot score two losses named ${quote(twice)} in ${verb}: give each its own "name"`);
}

/** All that `metrics` need beyond plain predictions. */
export function extrasOf(metrics: readonly Metric[]): Extra[] {
  return [...new Set(metrics.flatMap(({ extras }) => extras ?? []))];
}

/** Options of {@linkcode metric}. */
export interface MetricOptions {
  /**
   * For "pinball", the quantile that is being predicted.
   * @default {0.5}
   */
  readonly quantile?: number;
  /** For the others, the class of interest. By default the second of two classes, or the mean over more. */
  readonly positive?: Label;
}

/**
 * A built-in metric with a setting, for a `loss` option. Its name includes the setting, as in "pinball 0.9".
 *
 * @param name Which metric.
 * @param options The quantile, or the class of interest.
 * @returns A metric.
 */
export function metric(name: "pinball" | "precision" | "recall" | "f1" | "auc", options: MetricOptions = {}): Metric {
  checkValue("metric", "name", name, is.oneOf("pinball", "precision", "recall", "f1", "auc"));
  const rules = name === "pinball" ? { quantile: is.fraction } : { positive: POSITIVE_RULE };
  checkOptions<object>(`metric(${quote(name)})`, options, rules);
  const made = name === "pinball" ? pinball(options.quantile ?? 0.5) : classMetric(name, options.positive);
  const setting = options.quantile ?? options.positive;
  return portable("metric", [name, { ...options }], {
    ...made,
    name: setting === undefined ? name : `${name} ${setting}`,
    task: name === "pinball" ? "regression" as const : "classification" as const,
  });
}

register(import.meta.url, { metric }, true);
