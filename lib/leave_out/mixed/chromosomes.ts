import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { complement } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { runJob } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { checkRegressionData, featuresNamed } from "../checks.ts";
import { type AssociateOptions, type Association, ASSOCIATION_METHOD } from "./association.ts";
import { type CohortSetup, fitTrait, MIXED_RULES, type MixedModelOptions, readSetup } from "./cohort.ts";
import { associationOf, type MarkerTest, testMarkers } from "./marker_tests.ts";
import { type Markers, readMarkers } from "./markers.ts";
import {
  checkSubjects,
  fromMarkers,
  fromMatrix,
  isLowRank,
  type Relatedness,
  relatednessMatrix,
} from "./relatedness.ts";

/** Options of {@linkcode cvBlupAssociation}. */
export interface CvBlupAssociationOptions extends MixedModelOptions, AssociateOptions {
  /** The chromosome of each marker, in order. By default the part of its name before a colon, as in "7:1204". */
  readonly chromosomes?: ArrayLike<Label>;
}

interface ChromosomeScan {
  readonly setup: CohortSetup;
  readonly target: string;
  readonly markers: Markers;
  /** The features on each chromosome. */
  readonly parts: readonly Int32Array[];
  /** K from all the markers, unless they are few. */
  readonly whole?: Matrix;
  readonly method: AssociateOptions["method"];
}

/** K from the markers `rest`, which are all but `tested`: by subtraction from the K of all, where that is quicker. */
async function relatednessWithout(
  tested: Markers,
  rest: Markers,
  whole: Matrix | undefined,
  job: Job,
): Promise<Relatedness> {
  if (!whole || isLowRank(rest)) return fromMarkers(rest, job);
  const matrix = await relatednessMatrix(tested, job);
  const { values } = matrix;
  const removed = tested.columns.length;
  const kept = rest.columns.length;
  for (let at = 0; at < values.length; at++) {
    values[at] = ((kept + removed) * whole.values[at] - removed * values[at]) / kept;
  }
  return fromMatrix(matrix, kept, job);
}

/** Tests one chromosome's markers against a model of all the others. */
export async function testChromosome(scan: ChromosomeScan, index: number, job: Job): Promise<MarkerTest[]> {
  const { setup, target, markers, parts, whole, method } = scan;
  const onChromosome = new Set(parts[index]);
  const tested = { ...markers, columns: parts[index] };
  const rest = { ...markers, columns: markers.columns.filter((j) => !onChromosome.has(j)) };
  const cohort = { ...setup, relatedness: await relatednessWithout(tested, rest, whole, job) };

  const fitJob = job.with({ warnings: new Set() });
  const fit = fitTrait(cohort, setup.data.y, target, fitJob);
  for (const warning of fitJob.warnings) job.warn(`Without some chromosome: ${warning}`);
  return testMarkers(cohort, fit, tested, { method }, job);
}

/** The chromosome of each marker, at its position among the features. */
function chromosomesOf(data: Dataset, { chromosomes, covariates = [] }: CvBlupAssociationOptions): Label[] {
  const columns = complement(featuresNamed(data, covariates), data.featureCount);
  if (chromosomes && chromosomes.length !== columns.length) {
    const given = counted(chromosomes.length, "chromosome label");
    throw new RangeError(`Cannot use ${given}: give one for each of the ${columns.length} markers`);
  }
  const names = data.featureNames;
  const labels: Label[] = [];
  for (const [k, j] of columns.entries()) {
    if (!chromosomes && !names[j].includes(":")) {
      throw new RangeError(
        `Cannot tell the chromosome of ${quote(names[j])}: set "chromosomes", or name markers as in "7:1204"`,
      );
    }
    labels[j] = chromosomes?.[k] ?? names[j].split(":")[0];
  }
  return labels;
}

/**
 * Tests every marker for an effect on the trait, adjusting for the cvBLUP from all the other chromosomes. That takes
 * up the polygenic background and population structure, and so gains power. Costs one decomposition per chromosome.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset } from "@foldwise/foldwise";
 * import { cvBlupAssociation } from "@foldwise/foldwise/leave-out";
 *
 * const markers = Array.from({ length: 210 }, (_, i) => [i % 3, i % 2, i % 5 % 3, i % 7 % 3]);
 * const data = Dataset.fromArrays(markers, markers.map(([a, , c], i) => a + c + Math.sin(i * i)));
 * const { pValues } = await cvBlupAssociation(data, { chromosomes: [1, 1, 2, 2] });
 * assert(pValues[0] < 1e-6 && pValues[1] > 1e-3);
 * ```
 * @param data The markers, any covariates, and the trait.
 * @param options The markers' chromosomes, the covariates, and which test to make.
 * @returns Each marker's effect and p-value.
 */
export function cvBlupAssociation(data: Dataset, options: CvBlupAssociationOptions = {}): Promise<Association> {
  const rules = { ...MIXED_RULES, method: ASSOCIATION_METHOD, chromosomes: is.listOf(is.either(is.string, is.number)) };
  return runJob("cvBlupAssociation", options, rules, async (job) => {
    const target = checkRegressionData("cvBlupAssociation", data, 4, job);
    const labels = chromosomesOf(data, options);
    const setup = readSetup(data, options, job);
    const markers = await readMarkers(data, setup.covariates.columns, job);
    const parts = [...Map.groupBy(markers.columns, (j) => labels[j]).values()].map((part) => new Int32Array(part));
    if (parts.length < 2) {
      throw new RangeError("Cannot leave out the only chromosome: pass markers that vary on at least two");
    }

    if (!isLowRank(markers)) checkSubjects(data.rowCount, 7);
    const whole = isLowRank(markers) ? undefined : await relatednessMatrix(markers, job);
    const cost = parts.length * data.rowCount * Math.min(data.rowCount, markers.columns.length) ** 2;
    const tests = await parallelMap(
      { module: import.meta.url, run: testChromosome },
      { setup, target, markers, parts, whole, method: options.method },
      { count: parts.length, cost, stage: "chromosomes" },
      job,
    );
    return associationOf(tests.flat().sort((a, b) => a.column - b.column), data, options, job, labels);
  });
}
