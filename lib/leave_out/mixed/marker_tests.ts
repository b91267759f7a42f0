import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { rotate } from "../../learners/kernel/random_effects.ts";
import { cholesky, solveLowerRows } from "../../numeric/cholesky.ts";
import { chiSquareQuantile, studentTail } from "../../numeric/distributions.ts";
import { fromRows, type Matrix, multiply, rowOf, rowProducts, transpose } from "../../numeric/matrix.ts";
import { addProduct } from "../../numeric/product.ts";
import { addScaled, dot, quantile } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { counted, quote } from "../../runtime/text.ts";
import { rowsOf } from "../vectors.ts";
import { type AssociateOptions, Association } from "./association.ts";
import type { GeneticCohort, TraitFit } from "./cohort.ts";
import { type Markers, readMarkers, standardized } from "./markers.ts";

/** The test of the feature at position `column`. */
export interface MarkerTest {
  readonly column: number;
  readonly effect: number;
  readonly standardError: number;
  readonly pValue: number;
}

const BATCH_MARKERS = 768;

/** The map that makes errors uncorrelated and takes out what is adjusted for, and the trait under it. */
function adjustment(
  { covariates: { x }, relatedness }: GeneticCohort,
  fit: TraitFit,
  method: AssociateOptions["method"],
) {
  const whiten = (vectors: Matrix): Matrix =>
    method === "mixed-model" ? fit.covariance.whiten(rotate(relatedness.kernel, vectors)) : vectors;
  const fixed = rowsOf(x);
  const regressors = whiten(fromRows(method === "cvblup" ? [...fixed, fit.effects] : fixed));
  const factor = cholesky(rowProducts(regressors));
  const basis = solveLowerRows(factor, transpose(regressors));
  const basisRows = transpose(basis);
  const residualize = (vectors: Matrix): Matrix => {
    const whitened = whiten(vectors);
    addProduct(whitened, multiply(whitened, basis), basisRows, { subtract: true });
    return whitened;
  };
  const trait = addScaled(fit.residuals.slice(), fit.effects, method === "residual" ? -1 : 0);
  const degrees = trait.length - (regressors.rows - factor.aliased.length) - 1;
  return { residualize, degrees, y: residualize(fromRows([trait])).values };
}

/** Regresses the trait on each marker in turn, with the covariates. */
export async function testMarkers(
  cohort: GeneticCohort,
  fit: TraitFit,
  markers: Markers,
  { method = "cvblup" }: AssociateOptions,
  job: Job,
): Promise<MarkerTest[]> {
  const { residualize, degrees, y } = adjustment(cohort, fit, method);
  const total = dot(y, y);
  const tests: MarkerTest[] = [];
  if (degrees < 1) throw new RangeError("Cannot test markers: no degrees of freedom are left; pass more subjects");
  if (method !== "mixed-model" && cohort.relatedness.relatives > 0 && !cohort.groups) {
    job.warn(
      "Some subjects are close relatives, whose traits carry a tested marker into the predictions and bias its " +
        `effect towards 0; set "method" to "mixed-model"`,
    );
  }

  for (let from = 0; from < markers.columns.length; from += BATCH_MARKERS) {
    await job.checkpoint();
    const columns = markers.columns.subarray(from, from + BATCH_MARKERS);
    const batch = residualize(transpose(await runStages(standardized(markers, from, from + columns.length), job)));
    for (const [k, column] of columns.entries()) {
      const marker = rowOf(batch, k);
      const squares = dot(marker, marker);
      if (squares < 1e-12 * y.length) {
        tests.push({ column, effect: 0, standardError: Infinity, pValue: 1 });
        continue;
      }
      const slope = dot(marker, y) / squares;
      const error = Math.sqrt(Math.max(0, total / squares - slope ** 2) / degrees);
      const unit = markers.factors[column];
      const pValue = 2 * studentTail(Math.abs(slope / error), degrees);
      tests.push({ column, effect: slope * unit, standardError: error * unit, pValue });
    }
  }
  return tests;
}

export function associationOf(
  tests: readonly MarkerTest[],
  data: Dataset,
  { method = "cvblup" }: AssociateOptions,
  job: Job,
  chromosomeOf?: readonly Label[],
): Association {
  const statistics = tests.map(({ effect, standardError }) => (effect / standardError) ** 2);
  return new Association({
    names: tests.map(({ column }) => data.coding.features[column].name),
    chromosomes: chromosomeOf && tests.map(({ column }) => chromosomeOf[column]),
    effects: tests.map(({ effect }) => effect),
    standardErrors: tests.map(({ standardError }) => standardError),
    statistics,
    pValues: tests.map(({ pValue }) => pValue),
    inflation: quantile(statistics, 0.5) / chiSquareQuantile(0.5, 1),
    method,
    exact: true,
    warnings: job.warnings,
  });
}

/** A marker in the model would explain itself through the predictions. It is known by its name and its values. */
function checkOutside({ data, markers }: GeneticCohort, tested: Dataset): void {
  const inside = new Map(Array.from(markers?.columns ?? [], (j) => [data.coding.features[j].name, j]));
  for (const [k, name] of tested.featureNames.entries()) {
    const j = inside.get(name);
    if (j === undefined) continue;
    const modelled = data.column(j);
    if (!tested.column(k).every((value, i) => Object.is(value, modelled[i]))) continue;
    throw new RangeError(
      `Cannot test ${quote(name)}: it is among the model's markers; use cvBlupAssociation, which leaves out its ` +
        "chromosome",
    );
  }
}

export async function testOtherMarkers(
  cohort: GeneticCohort,
  fit: TraitFit,
  tested: Dataset,
  options: AssociateOptions,
  job: Job,
): Promise<Association> {
  if (tested.rowCount !== cohort.data.rowCount) {
    const subjects = counted(tested.rowCount, "subject");
    throw new RangeError(`Cannot test markers of ${subjects}: pass those of the model's ${cohort.data.rowCount}`);
  }
  checkOutside(cohort, tested);
  const markers = await readMarkers(tested, [], job);
  return associationOf(await testMarkers(cohort, fit, markers, options, job), tested, options, job);
}
