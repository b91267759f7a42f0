import type { Dataset } from "../../data/dataset.ts";
import { centralPoints, secondDifferences } from "../../numeric/differences.ts";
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

type RowFunction<Value> = (theta: Float64Array, x: Float64Array, y: number) => Value;

function checked(name: string, value: unknown): number {
  if (typeof value === "number") return value;
  throw new TypeError(`Cannot use ${quote(value)} from "${name}": return a number`);
}

/** The user's function `name` at every row. A prediction is made without the targets `y`. */
export function rowValues(
  name: string,
  valueOf: RowFunction<number>,
  theta: Float64Array,
  data: Dataset,
  y: ArrayLike<number> = [],
): Float64Array {
  const values = new Float64Array(data.rowCount);
  for (let i = 0; i < values.length; i++) values[i] = checked(name, valueOf(theta, data.row(i), y[i]));
  return values;
}

/** Gives `visit` each row's values at all of `points`. A view of a row costs as much as a call, so it is made once. */
function visitValues(
  name: string,
  valueOf: RowFunction<number>,
  points: readonly Float64Array[],
  data: Dataset,
  visit: (row: number, values: Float64Array) => void,
): void {
  const values = new Float64Array(points.length);
  for (let i = 0; i < data.rowCount; i++) {
    const x = data.row(i);
    const y = data.y[i];
    for (let at = 0; at < values.length; at++) values[at] = checked(name, valueOf(points[at], x, y));
    visit(i, values);
  }
}

/** The user's `gradient` at every row. */
function rowGradients(gradient: RowFunction<ArrayLike<number>>, theta: Float64Array, data: Dataset): Matrix {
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

/** A function of the user's over all rows, with the parts of an objective that follow from its parameters. */
interface UserFunction extends Pick<Objective<ParameterState>, "names" | "start" | "state"> {
  /** For each parameter, a size below which the steps of differences do not shrink. */
  readonly typical: Float64Array;
  values(theta: Float64Array, data: Dataset): Float64Array;
  /** The user's `gradient`, or else central differences. */
  gradients(theta: Float64Array, data: Dataset): Matrix;
  /** The Hessian of the weighted sum of the values, by second differences. */
  hessian(theta: Float64Array, data: Dataset): Matrix;
}

/** Checks the function that the learner `owner` takes as its option `name`, and the starting values. */
export function userFunction(
  owner: string,
  name: string,
  valueOf: RowFunction<number>,
  { start: given, gradient }: { start: StartingValues; gradient?: RowFunction<ArrayLike<number>> },
): UserFunction {
  checkValue(owner, name, valueOf, is.function);
  checkValue(owner, "start", given, STARTING_VALUES);
  const start = Float64Array.from(Object.values(given));
  const names = isList(given) ? Array.from(start, (_, j) => `theta${j + 1}`) : Object.keys(given);
  const typical = start.map((value) => Math.min(1, Math.abs(value)) || 1);
  const values: UserFunction["values"] = (theta, data) => rowValues(name, valueOf, theta, data, data.y);
  return {
    typical,
    values,
    gradients(theta, data) {
      if (gradient) return rowGradients(gradient, theta, data);
      const { points, widths } = centralPoints(theta, typical);
      const gradients = zeros(data.rowCount, theta.length);
      visitValues(name, valueOf, points, data, (row, values) => {
        for (let j = 0; j < widths.length; j++) {
          gradients.values[row * widths.length + j] = (values[2 * j] - values[2 * j + 1]) / widths[j];
        }
      });
      return gradients;
    },
    hessian(theta, data) {
      const { points, hessianOf } = secondDifferences(theta, typical);
      const rises = new Float64Array(points.length);
      visitValues(name, valueOf, points, data, (row, values) => {
        const weight = data.weights ? data.weights[row] : 1;
        for (let at = 1; at < rises.length; at++) rises[at] += weight * (values[at] - values[0]);
      });
      return hessianOf(rises);
    },
    names: () => names,
    start(data) {
      const atStart = values(start, data);
      const row = atStart.findIndex((value) => !Number.isFinite(value));
      if (row < 0) return start.slice();
      const features = data.row(row).slice(0, 8).join(", ");
      throw new RangeError(
        `Cannot start the fit: "${name}" gives ${atStart[row]} for the features [${features}]; ` +
          `check that it uses the ${start.length} parameters and ${data.featureCount} features there are, or change "start"`,
      );
    },
    state: (theta) => ({ theta }),
  };
}

/**
 * Minimises an objective on all rows. `unknown` lists the parameters that get no standard error, with a warning. A
 * search that stalls where the loss is flat may be far from the minimum, so only a fit with none is `exact`.
 */
export async function fitParameters(
  objective: Objective,
  data: Dataset,
  job: Job,
): Promise<NewtonFit & { names: string[]; unknown: readonly number[]; exact: boolean }> {
  const fit = await minimize((theta) => objective.evaluate(theta, data, 2), objective.start(data), job);
  const names = objective.names(data);
  const { aliased } = fit.factor;
  if (!fit.converged) job.warn(`The fit did not converge, so it has no standard errors; try another "start"`);
  else if (aliased.length) {
    job.warn(
      `The data do not determine ${aliased.map((j) => quote(names[j])).join(", ")}; try another "start" or model`,
    );
  }
  const unknown = fit.converged ? aliased : [...names.keys()];
  return { ...fit, names, unknown, exact: unknown.length === 0 };
}
