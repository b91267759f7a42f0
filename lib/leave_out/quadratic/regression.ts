import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { cholesky, solveLower } from "../../numeric/cholesky.ts";
import { chiSquareTail, normalQuantile, normalTail } from "../../numeric/distributions.ts";
import { diagonal, fromRows, type Matrix, rowProducts, submatrix, toRows } from "../../numeric/matrix.ts";
import { dot, gather, norm, type Numbers, range, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { firstFew } from "../checks.ts";
import { clusterDots } from "./cluster_blocks.ts";
import { multiplyDesign, solveAll } from "./design.ts";
import type { OutcomeFit, PreparedProblem } from "./fit.ts";
import { largestPerRow } from "./leverages.ts";
import { LARGEST_WEIGHT } from "./uncertainty.ts";

/** Linear combinations v' b, with their leave-out covariance. */
export interface Combinations {
  readonly estimates: readonly number[];
  readonly covariance: Matrix;
  readonly largestWeights: readonly number[];
}

/** Estimates each of `combinations`, with one solve apiece. */
export function combine(
  { problem }: PreparedProblem,
  fitted: OutcomeFit,
  combinations: Float64Array[],
): Combinations {
  const { design } = problem;
  const weights = solveAll(design.solver, combinations).map((solution) => multiplyDesign(design, solution));
  const left = design.clusters ? weights.map((w) => clusterDots(design, w, fitted.y)) : weights;
  const right = weights.map((w) =>
    design.clusters ? clusterDots(design, w, fitted.heldOut) : w.map((value, i) => value * fitted.variances[i])
  );
  const product = toRows(rowProducts(fromRows(left), fromRows(right)));
  return {
    estimates: combinations.map((v) => dot(v, fitted.coefficients)),
    covariance: fromRows(product.map((row, a) => row.map((value, b) => (value + product[b][a]) / 2))),
    largestWeights: weights.map((w) => largestPerRow(problem, clusterDots(design, w, w)) / dot(w, w) || 0),
  };
}

/** The Wald statistic for all of `estimates` being zero; `undefined` unless their covariance is positive definite. */
export function waldStatistic(estimates: Numbers, covariance: Matrix): number | undefined {
  const factor = cholesky(covariance);
  return factor.aliased.length ? undefined : norm(solveLower(factor, estimates)) ** 2;
}

const MOST_PLOTTED = 40;

/** Regression coefficients with standard errors that hold under heteroskedasticity and with many regressors. */
export class LeaveOutRegression extends Result<LeaveOutRegression> {
  /** What was regressed. */
  declare readonly target: string;
  /** The name of each coefficient. */
  declare readonly names: readonly string[];
  /** The least-squares coefficients. */
  declare readonly coefficients: readonly number[];
  /** Their leave-out standard errors; Infinity where the estimated variance is negative. */
  declare readonly standardErrors: readonly number[];
  /** White's standard errors, for comparison. They ignore the noise that estimated effects share. */
  declare readonly naiveStandardErrors: readonly number[];
  /** The unbiased estimate of the covariance of the coefficients. */
  declare readonly covariance: readonly (readonly number[])[];
  /** For each coefficient, the largest share of one observation in its squared weights. It should be small. */
  declare readonly largestWeights: readonly number[];
  /** The p-value of a Wald test that all slopes are zero, if their estimated covariance is positive definite. */
  declare readonly pValue?: number;
  /** How the leverages were got. */
  declare readonly method: "exact" | "random-projection";
  /** Whether the variances equal, to rounding, those from refitting without each observation. */
  declare readonly exact: boolean;

  /** The coefficient table, with 95% intervals and two-sided p-values. */
  override toRecords(): Row[] {
    return this.names.map((name, j) => {
      const estimate = this.coefficients[j];
      const standardError = this.standardErrors[j];
      const halfWidth = normalQuantile(0.975) * standardError;
      return {
        name,
        estimate,
        standardError,
        naiveStandardError: this.naiveStandardErrors[j],
        lower: estimate - halfWidth,
        upper: estimate + halfWidth,
        pValue: 2 * normalTail(Math.abs(estimate / standardError) || 0),
      };
    });
  }

  /** Each coefficient's leave-out interval, with the naive one on top of it. */
  override plot(): Chart {
    const y = this.names.slice(0, MOST_PLOTTED);
    const x = this.coefficients.slice(0, MOST_PLOTTED);
    const z = normalQuantile(0.975);
    const ends = (errors: readonly number[]): { x: number[]; x2: number[] } => ({
      x: x.map((value, j) => value - z * errors[j]),
      x2: x.map((value, j) => value + z * errors[j]),
    });
    return Chart.xy({
      title: `Regression of ${this.target}, with 95% intervals`,
      x: { title: "Coefficient" },
      y: { title: "Term" },
      layers: [
        { mark: "rule", x: [0], muted: true },
        { mark: "rule", name: "Leave-out", ...ends(this.standardErrors), y },
        { mark: "rule", name: "Naive", ...ends(this.naiveStandardErrors), y },
        { mark: "point", name: "Leave-out", x, y },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `Regression of ${this.target}, with leave-out standard errors`,
      facts: { Leverages: this.method, "p-value, all slopes zero": this.pValue },
      tables: [{ records: this.toRecords() }],
    };
  }
}

/** Builds the result. The Wald test covers all the coefficients but an intercept, which comes first. */
export function regressionResult(
  { estimates, covariance, largestWeights }: Combinations,
  fields: Pick<LeaveOutRegression, "target" | "names" | "naiveStandardErrors" | "method">,
  intercept: boolean,
  job: Job,
): LeaveOutRegression {
  const { names, method } = fields;
  const variances = toArray(diagonal(covariance));
  const negative = names.filter((_, j) => variances[j] < 0).map(quote);
  if (negative.length) {
    job.warn(`The estimated variance is negative, so the standard error is unknown, for ${firstFew(negative)}`);
  }
  const heavy = names.filter((_, j) => largestWeights[j] > LARGEST_WEIGHT).map(quote);
  if (heavy.length) job.warn(`A few observations decide ${firstFew(heavy)}, so normal intervals may not hold`);

  const slopes = range(names.length).subarray(intercept ? 1 : 0);
  const wald = slopes.length ? waldStatistic(gather(estimates, slopes), submatrix(covariance, slopes)) : undefined;
  return new LeaveOutRegression({
    ...fields,
    coefficients: estimates,
    standardErrors: variances.map((variance) => variance < 0 ? Infinity : Math.sqrt(variance)),
    covariance: toRows(covariance),
    largestWeights,
    pValue: wald === undefined ? undefined : chiSquareTail(wald, slopes.length),
    exact: method === "exact",
    warnings: job.warnings,
  });
}
