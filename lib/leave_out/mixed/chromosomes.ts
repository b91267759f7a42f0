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
import { fitTrait, MIXED_RULES, type MixedModelOptions, readSubjects, type Subjects } from "./cohort.ts";
import { associationOf, type MarkerTest, testMarkers } from "./marker_tests.ts";
import { checkSubjects, fromMarkers, fromMatrix, isThin, relatednessMatrix } from "./relatedness.ts";

/** Options of {@linkcode cvBlupAssociation}. */
export interface CvBlupAssociationOptions extends MixedModelOptions, AssociateOptions {
  /** The chromosome of each marker, in order. By default the part of its name before a colon, as in "7:1204". */
  readonly chromosomes?: ArrayLike<Label>;
}

interface Scan {
  readonly subjects: Subjects;
  /** The features on each chromosome. */
  readonly parts: readonly Int32Array[];
  /** K from all the markers, unless they are few. */
  readonly whole?: Matrix;
  readonly method: AssociateOptions["method"];
}

/** Tests one chromosome's markers against a model of all the others. */
export async function testChromosome(
  { subjects, parts, whole, method }: Scan,
  index: number,
  job: Job,
): Promise<MarkerTest[]> {
  const all = subjects.markers!;
  const own = { ...all, columns: parts[index] };
  const taken = new Set(own.columns);
  const rest = { ...all, columns: all.columns.filter((j) => !taken.has(j)) };
  const left = rest.columns.length;
  let relatedness;
  if (whole && !isThin(rest)) {
    const matrix = await relatednessMatrix(own, job);
    const { values } = matrix;
    const total = all.columns.length;
    for (let at = 0; at < values.length; at++) values[at] = (total * whole.values[at] - taken.size * values[at]) / left;
    relatedness = await fromMatrix(matrix, left, job);
  } else relatedness = await fromMarkers(rest, job);
  const cohort = { ...subjects, relatedness };
  const { data } = subjects;
  const doubts = job.with({ warnings: new Set() });
  const fit = fitTrait(cohort, data.y, data.targetName!, doubts);
  for (const doubt of doubts.warnings) job.warn(`Without some chromosome: ${doubt}`);
  return testMarkers(cohort, fit, own, { method }, job);
}

/** The chromosome of each feature that is a marker. */
function chromosomesOf(data: Dataset, { chromosomes, covariates = [] }: CvBlupAssociationOptions): Map<number, Label> {
  const columns = [...complement(featuresNamed(data, covariates), data.featureCount)];
  const names = data.featureNames;
  if (chromosomes && chromosomes.length !== columns.length) {
    throw new RangeError(
      `Cannot use ${
        counted(chromosomes.length, "chromosome label")
      }: give one for each of the ${columns.length} markers`,
    );
  }
  const unnamed = columns.find((j) => !names[j].includes(":"));
  if (!chromosomes && unnamed !== undefined) {
    throw new RangeError(
      `Cannot tell the chromosome of ${quote(names[unnamed])}: set "chromosomes", or name markers as in "7:1204"`,
    );
  }
  return new Map(columns.map((j, k) => [j, chromosomes?.[k] ?? names[j].split(":")[0]]));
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
    checkRegressionData("cvBlupAssociation", data, 4, job);
    const labels = chromosomesOf(data, options);
    const subjects = await readSubjects(data, options, job);
    const markers = subjects.markers!;
    const parts = [...Map.groupBy(markers.columns, (j) => labels.get(j)).values()].map((own) => new Int32Array(own));
    if (parts.length < 2) {
      throw new RangeError("Cannot leave out the only chromosome: pass markers that vary on at least two");
    }
    if (!isThin(markers)) checkSubjects(data.rowCount, 7);
    const whole = isThin(markers) ? undefined : await relatednessMatrix(markers, job);
    const cost = parts.length * data.rowCount * Math.min(data.rowCount, markers.columns.length) ** 2;
    const tests = await parallelMap(
      { module: import.meta.url, run: testChromosome },
      { subjects, parts, whole, method: options.method },
      { count: parts.length, cost, stage: "chromosomes" },
      job,
    );
    return associationOf(tests.flat().sort((a, b) => a.column - b.column), data, options, job, (j) => labels.get(j)!);
  });
}
