import type { Dataset } from "../../data/dataset.ts";
import { INTERCEPT } from "../../learners/estimate.ts";
import {
  type GeneralizedFit,
  generalizedFit,
  type HeldOut,
  heldOut,
  randomEffects,
} from "../../learners/kernel/random_effects.ts";
import { type Cholesky, cholesky, solve } from "../../numeric/cholesky.ts";
import { fromRows, type Matrix, multiplyTransposed, multiplyVector, rowProducts } from "../../numeric/matrix.ts";
import { addScaled, mean, norm, type Partition, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { featuresNamed, quotedGroup, rowsByGroup } from "../checks.ts";
import { rowsOf } from "../vectors.ts";
import { chooseHeritability, type Heritability, variancesAt } from "./heritability.ts";
import { type Markers, readMarkers } from "./markers.ts";
import { fromKernel, fromMarkers, readKernel, type Relatedness } from "./relatedness.ts";

/** Options that the verbs on a mixed model share. */
export interface MixedModelOptions extends SharedOptions {
  /**
   * The share of the variance that is genetic, or how to estimate it.
   * @default {"reml"}
   */
  readonly heritability?: number | "reml" | "haseman-elston";
  /** Features or text columns with fixed effects, besides the intercept. The other features are the markers. */
  readonly covariates?: readonly string[];
  /**
   * "refit" estimates the fixed effects again without each subject. "hold" keeps them, as the paper does, which lets
   * a subject's own trait leak into its prediction when markers far outnumber subjects.
   * @default {"refit"}
   */
  readonly fixedEffects?: "refit" | "hold";
}

/** Options of {@linkcode cvBlup}. */
export interface CvBlupOptions extends MixedModelOptions {
  /** A relatedness matrix, as rows, in place of markers. By default every feature is then a covariate. */
  readonly kernel?: readonly ArrayLike<number>[];
}

export const MIXED_RULES: Rules<Omit<MixedModelOptions, keyof SharedOptions>> = {
  heritability: is.either(is.between(0, 1), is.oneOf("reml", "haseman-elston")),
  covariates: is.listOf(is.string, 0),
  fixedEffects: is.oneOf("refit", "hold"),
};

export const CV_BLUP_RULES: Rules<Omit<CvBlupOptions, keyof SharedOptions>> = {
  ...MIXED_RULES,
  kernel: is.rule("an array of rows of numbers", Array.isArray),
};

/** The intercept and the centred covariates, one to a row. */
export interface Covariates {
  readonly names: readonly string[];
  /** Their positions among the features. */
  readonly columns: readonly number[];
  readonly means: readonly number[];
  readonly x: Matrix;
  readonly factor: Cholesky;
}

/** The subjects, with all that does not depend on the trait. */
export interface CohortSetup {
  readonly data: Dataset;
  readonly covariates: Covariates;

  readonly groups?: Partition;
  readonly heritability: Heritability;
  readonly refit: boolean;
}

/** Subjects with their decomposed relatedness. */
export interface GeneticCohort extends CohortSetup {
  readonly relatedness: Relatedness;
  /** Absent if the user gave a kernel. */
  readonly markers?: Markers;
}

function readCovariates(data: Dataset, columns: readonly number[]): Covariates {
  const names = [INTERCEPT, ...columns.map((j) => data.coding.features[j].name)];
  if (data.rowCount < names.length + 2) {
    throw new RangeError(
      `Cannot fit ${counted(names.length, "fixed effect")} and two variances to ${counted(data.rowCount, "row")}: ` +
        `name fewer "covariates"`,
    );
  }

  const values = columns.map((j) => data.column(j));
  const means = values.map((column) => column[0] + mean(column.map((value) => value - column[0])));
  const incomplete = means.findIndex(Number.isNaN);
  if (incomplete >= 0) {
    const row = values[incomplete].findIndex(Number.isNaN);
    throw new RangeError(
      `Cannot use the covariate ${quote(names[incomplete + 1])}: row ${row + 1} is missing; fill it in, or drop ` +
        "the row",
    );
  }

  const x = fromRows([
    new Float64Array(data.rowCount).fill(1),
    ...values.map((column, k) => column.map((value) => value - means[k])),
  ]);
  const factor = cholesky(rowProducts(x), 1e-9);
  if (factor.aliased.length === 0) return { names, columns, means, x, factor };
  throw new RangeError(
    `Cannot use the covariate ${quote(names[factor.aliased[0]])}: it is constant or a combination of earlier ones; ` +
      `leave it out of "covariates"`,
  );
}

export function readSetup(data: Dataset, options: CvBlupOptions, job: Job): CohortSetup {
  const { kernel, heritability = "reml" } = options;
  const named = options.covariates && featuresNamed(data, options.covariates);
  const covariates = readCovariates(data, named ?? (kernel ? [...range(data.featureCount)] : []));
  if (heritability === 1) job.warn("A heritability of 1 leaves no noise, so a value just below 1 is used");
  return { data, covariates, groups: rowsByGroup(data), heritability, refit: options.fixedEffects !== "hold" };
}

export async function readCohort(data: Dataset, options: CvBlupOptions, job: Job): Promise<GeneticCohort> {
  const setup = readSetup(data, options, job);
  const { kernel } = options;
  if (kernel) return { ...setup, relatedness: await fromKernel(readKernel(kernel, data.rowCount), job) };
  const markers = await readMarkers(data, setup.covariates.columns, job);
  return { ...setup, markers, relatedness: await fromMarkers(markers, job) };
}

/** The trait less its least-squares fit on the covariates, which changes no variance and no prediction. */
export function withoutCovariates(
  { x, factor }: Covariates,
  trait: Float64Array,
  name: string,
): { y: Float64Array; slopes: Float64Array } {
  const y = trait.map((value) => value - trait[0]);
  const before = norm(y);
  const slopes = solve(factor, multiplyVector(x, y));
  addScaled(y, multiplyTransposed(x, slopes), -1);
  slopes[0] += trait[0];
  if (norm(y) > 1e-10 * before) return { y, slopes };
  throw new RangeError(
    `Cannot fit ${quote(name)}: it is constant, or the covariates explain all of it; pass a trait that varies`,
  );
}

/** The mixed model of one trait. */
export interface TraitFit extends GeneralizedFit, HeldOut {
  readonly trait: Float64Array;
  readonly heritability: number;
  readonly heritabilityError?: number;
}

function checkDetermined({ data }: GeneticCohort, errors: Float64Array): void {
  const row = errors.findIndex(Number.isNaN);
  if (row < 0) return;
  const what = data.groups ? `group ${quotedGroup(data, row)}` : `row ${row + 1}`;
  throw new RangeError(
    `Cannot leave out ${what}: no other rows determine the fixed effects, as when a level of a covariate occurs ` +
      `nowhere else; drop it, or set "fixedEffects" to "hold"`,
  );
}

export function fitTrait(cohort: GeneticCohort, trait: Float64Array, name: string, job: Job): TraitFit {
  const { covariates, relatedness } = cohort;
  const { y, slopes } = withoutCovariates(covariates, trait, name);
  const model = randomEffects(relatedness.kernel, rowsOf(covariates.x), y);
  const { value, error } = chooseHeritability(model, relatedness, cohort.heritability, job);
  const fit = generalizedFit(model, variancesAt(value));
  const held = heldOut(model, fit, cohort.refit, cohort.groups);
  checkDetermined(cohort, held.errors);
  if (value === 0) held.effects.fill(0);

  const coefficients = addScaled(slopes, fit.coefficients, 1);
  for (const [k, center] of covariates.means.entries()) coefficients[0] -= center * coefficients[k + 1];
  return { ...fit, ...held, coefficients, trait, heritability: value, heritabilityError: error };
}
