import { checkDataset, type Dataset } from "../../data/dataset.ts";
import { encodeNewRows, type NewRows } from "../../data/new_rows.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { sampleVariance, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted } from "../../runtime/text.ts";
import { checkRegressionData } from "../checks.ts";
import { type AssociateOptions, type Association, ASSOCIATION_METHOD } from "./association.ts";
import {
  CV_BLUP_RULES,
  type CvBlupOptions,
  fitTrait,
  type GeneticCohort,
  readCohort,
  type TraitFit,
} from "./cohort.ts";
import { testOtherMarkers } from "./marker_tests.ts";
import { markerScores, markerWeights } from "./markers.ts";

/** A linear mixed model of one trait, with each subject's genetic value predicted from the other subjects. */
export class CvBlup extends Result<CvBlup> {
  /** The trait. */
  declare readonly target: string;
  /** The cvBLUP: each subject's genetic value, predicted without its own trait or its group's. */
  declare readonly predictions: readonly number[];
  /** The ordinary BLUP, which absorbs some of each subject's own noise. */
  declare readonly blup: readonly number[];
  /** The error of predicting each subject's trait without it, fixed effects included. */
  declare readonly residuals: readonly number[];
  /** The genetic share of the variance that the covariates leave. */
  declare readonly heritability: number;
  /** Its standard error under REML; Infinity if the likelihood is flat. */
  declare readonly heritabilityError?: number;
  /** The variance of the genetic values. */
  declare readonly geneticVariance: number;
  /** The variance of the noise. */
  declare readonly noiseVariance: number;
  /** The share of the genetic variance that the predictions capture; absent at a heritability of 0. */
  declare readonly shrink?: number;
  /** The intercept and the coefficient of each covariate. */
  declare readonly fixedEffects: Readonly<Record<string, number>>;
  /** For each feature, its weight per unit in the genetic score; 0 for covariates. Absent with a kernel. */
  declare readonly featureWeights?: readonly number[];
  /** Where the heritability came from. */
  declare readonly method: "reml" | "haseman-elston" | "given";
  /** Whether the predictions equal, to rounding, refitting without each subject or group at this heritability. */
  declare readonly exact: boolean;
  readonly #cohort: GeneticCohort;
  readonly #fit: TraitFit;
  readonly #cohortWarnings: readonly string[];

  /** @internal */
  constructor(fields: Fields<CvBlup>, cohort: GeneticCohort, fit: TraitFit, cohortWarnings: readonly string[]) {
    super(fields);
    this.#cohort = cohort;
    this.#fit = fit;
    this.#cohortWarnings = cohortWarnings;
  }

  /** The genetic scores of new subjects, who have the same features. A missing marker counts as its mean. */
  score(rows: NewRows): number[] {
    const { markers, data } = this.#cohort;
    const weights = this.featureWeights;
    if (markers && weights) return markerScores(markers, weights, encodeNewRows(rows, data.coding));
    throw new TypeError("Cannot score new subjects from a kernel: fit on the markers, which gives them weights");
  }

  /**
   * The same model of another trait, in O(N²) time.
   *
   * @param trait One number for each subject.
   * @param options Cancellation and progress.
   */
  withTarget(trait: ArrayLike<number>, options: SharedOptions = {}): Promise<CvBlup> {
    return runJob("withTarget", options, {}, (job) => {
      checkValue("withTarget", "trait", trait, is.listOf(is.number));
      const subjects = this.predictions.length;
      if (trait.length !== subjects) {
        throw new RangeError(
          `Cannot use ${counted(trait.length, "value")} as a trait: pass one for each of the ${subjects} subjects`,
        );
      }
      return cvBlupOf(this.#cohort, new Float64Array(trait), "the trait", this.#cohortWarnings, job);
    });
  }

  /**
   * Tests markers that are not in the model, one at a time, with the predictions taking up the polygenic background.
   *
   * @param markers The markers to test, as the features of the same subjects in the same order.
   * @param options Which test to make.
   */
  associate(markers: Dataset, options: AssociateOptions = {}): Promise<Association> {
    return runJob("associate", options, { method: ASSOCIATION_METHOD }, (job) => {
      checkDataset("associate", markers);
      return testOtherMarkers(this.#cohort, this.#fit, markers, options, job);
    });
  }

  /** One record per subject. */
  override toRecords(): Row[] {
    return this.predictions.map((cvBlup, i) => ({
      trait: this.#fit.trait[i],
      blup: this.blup[i],
      cvBlup,
      residual: this.residuals[i],
    }));
  }

  /** Both predictions against the trait. The BLUP follows it more closely only because it has seen it. */
  override plot(): Chart {
    const x = this.#fit.residuals;
    return Chart.xy({
      title: `Genetic predictions of ${this.target}`,
      subtitle: `Heritability ${this.heritability.toFixed(2)}`,
      x: { title: "Trait, less its fixed effects" },
      y: { title: "Prediction" },
      layers: [
        { mark: "point", name: "BLUP", x, y: this.blup },
        { mark: "point", name: "cvBLUP", x, y: this.predictions },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { markers, groups, refit } = this.#cohort;
    const unit = groups ? "group" : "subject";
    const records = Object.entries(this.fixedEffects).map(([name, estimate]) => ({ "fixed effect": name, estimate }));
    return {
      title: `Cross-validated BLUP of ${this.target}`,
      facts: {
        Subjects: this.predictions.length,
        Markers: markers?.columns.length,
        "Left out": `one ${unit} at a time, with the fixed effects ${refit ? "refitted" : "held"}`,
        [`Heritability (${this.method})`]: this.heritability,
        "Its standard error": this.heritabilityError,
        "Genetic variance": this.geneticVariance,
        "Noise variance": this.noiseVariance,
        Shrink: this.shrink,
      },
      tables: [{ records }],
    };
  }
}

/** Fits one trait. Every trait's result repeats `cohortWarnings`. */
export function cvBlupOf(
  cohort: GeneticCohort,
  trait: Float64Array,
  target: string,
  cohortWarnings: readonly string[],
  job: Job,
): CvBlup {
  const traitJob = job.with({ warnings: new Set(cohortWarnings) });
  const fit = fitTrait(cohort, trait, target, traitJob);
  const { heritability, scale, duals, residuals } = fit;
  const { markers, covariates } = cohort;
  const fields: Fields<CvBlup> = {
    target,
    predictions: toArray(fit.effects),
    blup: toArray(residuals.map((value, i) => heritability > 0 ? value - (1 - heritability) * duals[i] : 0)),
    residuals: toArray(fit.errors),
    heritability,
    heritabilityError: fit.heritabilityError,
    geneticVariance: heritability * scale,
    noiseVariance: (1 - heritability) * scale,
    shrink: heritability > 0 ? sampleVariance(fit.effects) / (heritability * scale) : undefined,
    fixedEffects: Object.fromEntries(covariates.names.map((name, k) => [name, fit.coefficients[k]])),
    featureWeights: markers &&
      toArray(markerWeights(markers, duals.map((value) => value * heritability / markers.columns.length))),
    method: typeof cohort.heritability === "number" ? "given" : cohort.heritability,
    exact: cohort.refit,
    warnings: traitJob.warnings,
  };
  return Object.freeze(new CvBlup(fields, cohort, fit, cohortWarnings)) as CvBlup;
}

/**
 * Predicts every subject's genetic value from all the other subjects, from one fit of a linear mixed model (Mefford
 * and others, Efficient estimation and applications of cross-validated genetic predictions).
 *
 * With V = h K + (1 − h) I and r the trait less its fixed effects, the prediction is r_i − (V⁻¹ r)_i / (V⁻¹)_ii. K is
 * Z Z' / M for the standardised markers Z. If the data have groups, such as families, it leaves out a group at a time.
 * Takes O(N M min(N, M)) time.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { cvBlup, Dataset } from "@foldwise/foldwise";
 *
 * const markers = Array.from({ length: 60 }, (_, i) => [i % 3, i % 2, i % 5 % 3, i % 7 % 3]);
 * const trait = markers.map(([a, b], i) => a - b + Math.sin(i * i));
 * const fit = await cvBlup(Dataset.fromArrays(markers, trait));
 * assert(fit.heritability > 0.5 && fit.predictions.length === 60);
 * ```
 * @param data The markers, any covariates, and the trait. Markers may have missing cells.
 * @param options The heritability, the covariates, or a kernel.
 * @returns The predictions, the variance components, and weights that score new subjects.
 * @throws {RangeError} If the covariates are collinear, or the matrices cannot fit in memory.
 */
export function cvBlup(data: Dataset, options: CvBlupOptions = {}): Promise<CvBlup> {
  return runJob("cvBlup", options, CV_BLUP_RULES, async (job) => {
    const target = checkRegressionData("cvBlup", data, 3, job);
    const cohort = await readCohort(data, options, job);
    return cvBlupOf(cohort, data.y, target, job.warnings, job);
  });
}
