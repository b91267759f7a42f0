import type { Dataset } from "../../data/dataset.ts";
import type { Summary } from "../../display/summary.ts";
import { cholesky } from "../../numeric/cholesky.ts";
import { fromRows, toRows } from "../../numeric/matrix.ts";
import { checkOptions, is, type Rules } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import { Estimate, type Inference } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { FAMILY_NAMES } from "../linear/families.ts";
import { glm, type GlmOptions } from "../linear/glm.ts";
import type { LinearState } from "../linear/single_index.ts";
import type { ModelParts } from "../model.ts";
import { type Correlation, type CorrelationName, dispersionOf } from "./correlation.ts";
import { type GeeFit, geeInference, type GeeSetup, reportGeeFit, solveGee } from "./gee_fit.ts";
import { covariateIndices } from "./subjects.ts";

/** Options of {@linkcode gee}. */
export interface GeeOptions extends Omit<GlmOptions, "lambda"> {
  /**
   * The working correlation of a subject's rows: a structure to estimate, or a fixed matrix by visit.
   * @default {"exchangeable"}
   */
  readonly correlation?: CorrelationName | readonly (readonly number[])[];
  /**
   * A feature that numbers the visits from 1, for subjects who miss some or whose rows are out of order. It is not a
   * covariate. Without it, a subject's rows are consecutive visits in the order given.
   */
  readonly visit?: string;
}

export interface GeeState extends LinearState {
  readonly inference: Inference;
  readonly correlation: Correlation;
  readonly dispersion: number;
  readonly subjectCount: number;
}

/** A fitted GEE. Its coefficients describe the population mean. */
export class GeeEstimate extends Estimate {
  /** The working correlation: of any two rows, of neighbouring visits, or as a matrix by visit. */
  readonly correlation: number | readonly (readonly number[])[];
  /** The mean squared Pearson residual. */
  readonly dispersion: number;
  /** The number of subjects fitted. */
  readonly subjectCount: number;

  /** @internal */
  constructor(parts: ModelParts<GeeState>) {
    super(parts, parts.state.inference);
    const { correlation, dispersion, subjectCount } = parts.state;
    this.correlation = correlation.kind === "matrix" ? toRows(correlation.matrix) : correlation.rho;
    this.dispersion = dispersion;
    this.subjectCount = subjectCount;
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary(), correlation = typeof this.correlation === "number" ? this.correlation : undefined;
    const facts = { "Subjects fitted": this.subjectCount, Correlation: correlation, Dispersion: this.dispersion };
    return { ...summary, facts: { ...summary.facts, ...facts } };
  }
}

const RULES: Rules<GeeOptions> = {
  family: is.oneOf(...FAMILY_NAMES),
  link: is.string,
  intercept: is.boolean,
  visit: is.string,
  correlation: is.either(
    is.oneOf("independent", "exchangeable", "autoregressive", "unstructured"),
    is.listOf(is.listOf(is.between(-1, 1))),
  ),
};

function fixedCorrelation(rows: readonly (readonly number[])[]): Correlation {
  const near = (a: number, b: number): boolean => Math.abs(a - b) < 1e-8;
  const shaped = rows.every((row, j) =>
    row.length === rows.length && near(row[j], 1) && row.every((value, l) => near(value, rows[l][j]))
  );
  if (shaped && cholesky(fromRows(rows)).aliased.length === 0) return { kind: "matrix", matrix: fromRows(rows) };
  throw new RangeError(
    `Cannot use this matrix as "correlation" of gee: it must be symmetric and positive definite, with 1 on its diagonal`,
  );
}

export function geeSetup(options: GeeOptions): GeeSetup {
  checkOptions("gee", options, RULES);
  const { correlation = "exchangeable", visit, ...mean } = options;
  return {
    mean: glm(mean),
    correlation: typeof correlation === "string" ? correlation : fixedCorrelation(correlation),
    visit,
  };
}

/** The state of a fit. The visit number, and any feature that `inference` does not name, gets a slope of 0. */
export function geeState(fit: GeeFit, inference: Inference, data: Dataset, visit?: string): GeeState {
  const first = +fit.index.intercept, slopes = new Float64Array(data.featureCount), { coefficients } = inference;
  covariateIndices(data, visit).forEach((feature, j) => slopes[feature] = coefficients[first + j]);
  return {
    intercept: first ? coefficients[0] : 0,
    slopes,
    inference,
    correlation: fit.correlation,
    dispersion: dispersionOf(fit.terms),
    subjectCount: fit.terms.subjects.count,
  };
}

/**
 * Generalised estimating equations: a glm for repeated measurements, where the dataset's `groups` are the subjects.
 * Subjects may have any number of rows. Standard errors are robust, so they hold even if the working correlation is
 * wrong. A step takes O(n d²) time.
 *
 * Liang and Zeger, "Longitudinal data analysis using generalized linear models", 1986.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, gee } from "@foldwise/foldwise";
 *
 * const groups = ["a", "a", "b", "b", "c", "c"];
 * const data = Dataset.fromArrays([0, 1, 0, 1, 0, 1], [1, 3.5, 4, 5.5, 7, 9], { groups });
 * const model = await fit(gee({ correlation: "exchangeable" }), data);
 * assert(Math.abs(model.coefficients[1] - 2) < 1e-9);
 * ```
 * @param options The family, link and working correlation.
 * @returns A learner.
 */
export function gee(options: GeeOptions = {}): Learner<unknown, GeeEstimate> {
  const setup = geeSetup(options), { task, predict, probabilities, settings } = setup.mean;
  const learner: Learner<GeeState, GeeEstimate> = portable(import.meta.url, gee, [structuredClone(options)], {
    name: "gee",
    task,
    settings: { ...settings, correlation: typeof setup.correlation === "string" ? setup.correlation : "fixed" },
    takesWeights: true,
    async fit(data, job) {
      const fit = await solveGee(setup, data, job);
      reportGeeFit(fit, job);
      return geeState(fit, geeInference(fit), data, setup.visit);
    },
    predict,
    probabilities,
    model: (parts) => new GeeEstimate(parts),
  });
  return learner;
}
