import type { Dataset } from "../../data/dataset.ts";
import { INTERCEPT } from "../../learners/estimate.ts";
import { cholesky, solveLowerRows } from "../../numeric/cholesky.ts";
import { isIllConditioned } from "../../numeric/conditioning.ts";
import { identity, type Matrix, multiply, rowOf, zeros } from "../../numeric/matrix.ts";
import { leastSquares, qrOfRows } from "../../numeric/qr.ts";
import { blockOf } from "../../numeric/block.ts";
import { addProduct } from "../../numeric/product.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, dot, gather, mean, type Numbers, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkDenseSize } from "../../runtime/memory.ts";
import { is, type Rule, type Rules } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { checkRegressionData, featuresNamed, firstFew, quotedGroup, rowsByGroup } from "../checks.ts";
import { blocksLength, complementBlocks, forEachCluster } from "../quadratic/cluster_blocks.ts";
import type { LeaveOutDesign } from "../quadratic/design.ts";
import { fitOutcome, type OutcomeFit, type PreparedProblem } from "../quadratic/fit.ts";
import { exactLeverages, FullLeverageError } from "../quadratic/leverages.ts";

/** Options that the leave-out verbs on a linear model share. */
export interface LinearModelOptions extends SharedOptions {
  /**
   * Whether to fit an intercept. It is the first coefficient.
   * @default {true}
   */
  readonly intercept?: boolean;
  /**
   * Whether to centre the target when there is an intercept. That frees the estimates from its origin, for a bias of
   * order 1 / n.
   * @default {true}
   */
  readonly center?: boolean;
}

export const MODEL_RULES: Rules<Omit<LinearModelOptions, keyof SharedOptions>> = {
  intercept: is.boolean,
  center: is.boolean,
};

/** A linear model in an orthonormal basis Q, with the rows of each group together. */
export interface OrthonormalModel {
  readonly data: Dataset;
  readonly target: string;
  readonly names: readonly string[];
  readonly intercept: boolean;
  readonly design: LeaveOutDesign & { readonly x: Matrix };
  /** The row of the data that each unit is. */
  readonly order: Int32Array;
  /** Turns coefficients on Q into those of the features. */
  readonly transform: Matrix;
}

export function linearModel(
  verb: string,
  data: Dataset,
  { intercept = true }: LinearModelOptions,
  job: Job,
): OrthonormalModel {
  const target = checkRegressionData(verb, data, 2, job);
  if (data.parts.hasMissing) throw new RangeError(`Cannot give missing cells to ${verb}: set "missing" to "drop"`);
  const names = [...intercept ? [INTERCEPT] : [], ...data.featureNames];
  const n = data.rowCount;
  const size = names.length;
  if (size === 0 || size >= n) {
    throw new RangeError(
      `Cannot fit ${counted(size, "coefficient")} to ${counted(n, "row")}: pass at least one coefficient, and more ` +
        "rows than coefficients",
    );
  }
  checkDenseSize(n, size, 3, `run ${verb}`, "for fixed effects, use leaveOutVariance");

  const groups = rowsByGroup(data);
  const order = groups?.order ?? range(n);
  const center = intercept ? columnMeans(data) : new Float64Array(size);
  const x = zeros(n, size);
  for (let i = 0; i < n; i++) {
    const features = rowOf(x, i).fill(1).subarray(intercept ? 1 : 0);
    features.set(data.row(order[i]));
    addScaled(features, center, -1);
  }
  const ofSums = cholesky(crossProducts(rowsOfMatrix(x)));
  const factor = isIllConditioned(ofSums)
    ? leastSquares(qrOfRows(data, { intercept, center: intercept ? center : undefined, response: data.y })).factor
    : ofSums;
  if (factor.aliased.length) {
    throw new RangeError(
      `Cannot estimate the coefficient of ${quote(names[factor.aliased[0]])}: it is constant or a combination of ` +
        `earlier features; leave it out of "features"`,
    );
  }

  const transform = solveLowerRows(factor, identity(size));
  if (intercept) {
    for (let j = 1; j < size; j++) addScaled(rowOf(transform, 0), rowOf(transform, j), -center[j - 1]);
  }
  const clusters = groups?.starts.filter((start, c, starts) => c === 0 || start > starts[c - 1]);
  const solver = { kind: "diagonal", totals: new Float64Array(size).fill(1) } as const;
  const design = { x: solveLowerRows(factor, x), solver, clusters };
  checkDenseSize(blocksLength(design), 1, 6, "leave out such large groups", "make the groups smaller");
  return { data, target, names, intercept, design, order, transform };
}

/** The diagonal blocks of `left` Q'. */
function blocksWith(design: OrthonormalModel["design"], left: Matrix): Float64Array {
  const blocks = new Float64Array(blocksLength(design));
  forEachCluster(design, (first, size, at) => {
    if (size === 1) {
      blocks[at] = dot(rowOf(left, first), rowOf(design.x, first));
      return;
    }
    const [a, b] = [left, design.x].map((matrix) => blockOf(matrix, first, first + size));
    addProduct({ rows: size, columns: size, values: blocks.subarray(at) }, a, b, { transposeB: true });
  });
  return blocks;
}

function explainLeverage({ data, design, order }: OrthonormalModel, { clusters }: FullLeverageError): RangeError {
  const starts = design.clusters;
  const listed = firstFew(clusters.map((c) => starts ? quotedGroup(data, order[starts[c]]) : c + 1));
  const noun = (starts ? "group" : "row") + (clusters.length > 1 ? "s" : "");
  return new RangeError(
    `Cannot leave out ${noun} ${listed}: with a leverage of 1, no other data determine some coefficient, and no ` +
      `unbiased estimate exists; drop the ${noun}, or the features unique to them`,
  );
}

/** Exact leverages and the fit, for a form of the coefficients on Q, if any. `origin` is subtracted from the target. */
export function fitLinear(
  model: OrthonormalModel,
  form: Matrix | undefined,
  origin: number,
): { prepared: PreparedProblem; fitted: OutcomeFit } {
  const { data, design, order } = model;
  const problem = { design, forms: { kind: "matrix", matrix: form ?? zeros(0) } as const };
  const residual = complementBlocks(design, blocksWith(design, design.x));
  try {
    const leverages = exactLeverages(problem, residual, form ? [blocksWith(design, multiply(design.x, form))] : []);
    const prepared = { problem, leverages };
    const y = gather(data.y, order).map((value) => value - origin);
    return { prepared, fitted: fitOutcome(prepared, { y }) };
  } catch (error) {
    throw error instanceof FullLeverageError ? explainLeverage(model, error) : error;
  }
}

/** What to subtract from the target: its mean, unless `weights` show that the quantity wanted depends on the intercept. */
export function originOf(
  { data, intercept }: OrthonormalModel,
  { center = true }: LinearModelOptions,
  weights: Float64Array | number[] = [],
): number {
  return center && intercept && weights.every((weight) => weight === 0) ? mean(data.y) : 0;
}

/** A list of names, or of rows of numbers. */
export const NAMES_OR_ROWS: Rule = is.either(is.listOf(is.string), is.listOf(is.listOf(is.number)));

export function isNames(list: readonly string[] | readonly Numbers[]): list is readonly string[] {
  return typeof list[0] === "string";
}

/** The positions among the coefficients of these features, or of all the indicators of these columns. */
export function coefficientsNamed({ data, intercept }: OrthonormalModel, names: readonly string[]): number[] {
  return featuresNamed(data, names).map((j) => intercept ? j + 1 : j);
}

/** Throws unless a row of `option` that is `width` long has one number per coefficient. */
export function checkWidth({ names, intercept }: OrthonormalModel, width: number, option: string): void {
  if (width === names.length) return;
  throw new RangeError(
    `Cannot use a row of ${counted(width, "number")} in "${option}": give one for each of the ${names.length} ` +
      `coefficients${intercept ? ", the intercept first" : ""}`,
  );
}
