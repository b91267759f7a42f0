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

type RowFunction<Value> = (theta: Float64Array, x: Float64Array, y: number) => Value;

/** The user's function `name` at every row. A prediction is made without the targets `y`. */
export function rowValues(
  name: string,
  valueOf: RowFunction<number>,
  theta: Float64Array,
  data: Dataset,
  y: ArrayLike<number> = [],
): Float64Array {
  const values = new Float64Array(data.rowCount);
  for (let i = 0; i < values.length; i++) {
    const value = valueOf(theta, data.row(i), y[i]);
    if (typeof value !== "number") throw new TypeError(`Cannot use ${quote(value)} from "${name}": return a number`);
    values[i] = value;
  }
  return values;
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
    gradients: (theta, data) =>
      gradient ? rowGradients(gradient, theta, data) : jacobian((at) => values(at, data), theta, typical),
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
