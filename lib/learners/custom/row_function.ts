import type { Dataset } from "../../data/dataset.ts";
import { jacobian } from "../../numeric/differences.ts";
import { type Matrix, zeros } from "../../numeric/matrix.ts";
import type { NewtonFit } from "../../numeric/newton.ts";
import type { Job } from "../../runtime/job.ts";
import { checkValue, is, isList, type Rule } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import type { Inference } from "../estimate.ts";
import { minimize, type Objective } from "../objective.ts";

/** Where the search for the parameters starts: a list, or an object whose keys name them. */
export type StartingValues = readonly number[] | Readonly<Record<string, number>>;

/** What a learner made of the user's functions predicts from. */
export interface ParameterState {
  readonly theta: Float64Array;
  readonly inference?: Inference;
}

export const STARTING_VALUES: Rule = is.rule(
  "a list of numbers, or an object of them such as { height: 1, rate: 0.1 }",
  (value) => typeof value === "object" && value !== null && is.listOf(is.number).accepts(Object.values(value)),
);

/** The user's parameters: their names, where they start, and a size for each below which steps do not shrink. */
export function parametersOf(
  owner: string,
  given: StartingValues,
): { names: string[]; start: Float64Array; typical: Float64Array } {
  checkValue(owner, "start", given, STARTING_VALUES);
  const start = Float64Array.from(Object.values(given));
  const names = isList(given) ? Array.from(start, (_, j) => `theta${j + 1}`) : Object.keys(given);
  return { names, start, typical: start.map((value) => Math.min(1, Math.abs(value)) || 1) };
}

type RowFunction<Value> = (theta: Float64Array, x: Float64Array, y: number) => Value;

/** The user's function `name` at every row. */
export function rowValues(
  name: string,
  valueOf: RowFunction<number>,
  theta: Float64Array,
  data: Dataset,
): Float64Array {
  const values = new Float64Array(data.rowCount);
  for (let i = 0; i < values.length; i++) {
    const value = valueOf(theta, data.row(i), data.y[i]);
    if (typeof value !== "number") throw new TypeError(`Cannot use ${quote(value)} from "${name}": return a number`);
    values[i] = value;
  }
  return values;
}

/** The gradient in θ of a function at every row: the user's `gradient`, or else central differences. */
export function rowGradients(
  values: (theta: Float64Array) => Float64Array,
  gradient: RowFunction<ArrayLike<number>> | undefined,
  { theta, typical }: { theta: Float64Array; typical: Float64Array },
  data: Dataset,
): Matrix {
  if (!gradient) return jacobian(values, theta, typical);
  const gradients = zeros(data.rowCount, theta.length);
  for (let i = 0; i < data.rowCount; i++) {
    const row = gradient(theta, data.row(i), data.y[i]);
    if (!isList(row) || row.length !== theta.length) {
      throw new TypeError(
        `Cannot use ${quote(row)} from "gradient": return ${theta.length} numbers, one per parameter`,
      );
    }
    gradients.values.set(row, i * theta.length);
  }
  return gradients;
}

/** Refuses a start at which the user's function `name` is not finite, and otherwise returns a copy of it. */
export function checkedStart(name: string, values: Float64Array, start: Float64Array, data: Dataset): Float64Array {
  const row = values.findIndex((value) => !Number.isFinite(value));
  if (row < 0) return start.slice();
  const features = data.row(row).slice(0, 8).join(", ");
  throw new RangeError(
    `Cannot start the fit: "${name}" gives ${values[row]} for the features [${features}]; ` +
      `check that it uses the ${start.length} parameters and ${data.featureCount} features there are, or change "start"`,
  );
}

/** Minimises an objective on all rows. `unknown` lists the parameters that get no standard error, with a warning. */
export async function fitParameters(
  objective: Objective,
  data: Dataset,
  job: Job,
): Promise<NewtonFit & { names: string[]; unknown: readonly number[] }> {
  const fit = await minimize((theta) => objective.evaluate(theta, data, 2), objective.start(data), job);
  const names = objective.names(data);
  const { aliased } = fit.factor;
  if (!fit.converged) job.warn(`The fit did not converge, so it has no standard errors; try another "start"`);
  else if (aliased.length) {
    job.warn(
      `The data do not determine ${aliased.map((j) => quote(names[j])).join(", ")}; try another "start" or model`,
    );
  }
  return { ...fit, names, unknown: fit.converged ? aliased : [...names.keys()] };
}
