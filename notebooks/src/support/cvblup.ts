/** The paper's simulated cohorts, and the plain regressions that it compares with. */
import { type Matrix, multiplyVector, rowOf, zeros } from "../../../lib/numeric/matrix.ts";
import { matrixOfRows } from "../../../lib/numeric/rows.ts";
import { dot, norm } from "../../../lib/numeric/vector.ts";
import { datasetOfMatrix } from "../../../lib/data/dataset.ts";
import { type CvBlup, cvBlup, type Dataset, fit, glm } from "../../../mod.ts";
import { mean, type Random } from "./tools.ts";

export type Structure = "independent" | "populations" | "families";

const POPULATIONS = 5, FIXATION = 0.03;
// In a family of ten: two couples, two children of each, and two grandchildren from a cross of those.
const PARENTS = [[], [], [], [], [0, 1], [0, 1], [2, 3], [2, 3], [4, 6], [4, 6]];

export function genotypes(
  subjects: number,
  markers: number,
  random: Random,
  structure: Structure = "independent",
): Matrix {
  const matrix = zeros(subjects, markers), allele = (chance: number): number => +(random.bits() < chance * 2 ** 32);
  const common = new Float64Array(markers).map(() => 0.05 + 0.45 * random.uniform()),
    spread = (1 - FIXATION) / FIXATION;
  for (let i = 0, chances = common; i < subjects; i++) {
    if (structure === "populations" && i % (subjects / POPULATIONS) === 0) {
      chances = common.map((f) => random.beta(f * spread, (1 - f) * spread));
    }
    const [mother, father] = structure === "families" ? PARENTS[i % 10].map((k) => rowOf(matrix, i - i % 10 + k)) : [];
    const row = rowOf(matrix, i);
    for (let j = 0; j < markers; j++) {
      row[j] = allele(mother ? mother[j] / 2 : chances[j]) + allele(father ? father[j] / 2 : chances[j]);
    }
  }
  return matrix;
}

export function normals(length: number, variance: number, random: Random): Float64Array {
  return new Float64Array(length).map(() => Math.sqrt(variance) * random.normal());
}

export function total(...parts: Float64Array[]): Float64Array {
  return parts[0].map((_, i) => parts.reduce((sum, part) => sum + part[i], 0));
}

export function correlation(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const [u, v] = [a, b].map((values) => {
    const level = mean(values);
    return Float64Array.from(values, (value) => value - level);
  });
  return dot(u, v) / norm(u) / norm(v);
}

function beside(columns: readonly ArrayLike<number>[], rest: Matrix): Matrix {
  const matrix = zeros(rest.rows, columns.length + rest.columns);
  for (let i = 0; i < rest.rows; i++) {
    rowOf(matrix, i).set(columns.map((column) => column[i]));
    rowOf(matrix, i).set(rowOf(rest, i), columns.length);
  }
  return matrix;
}

/** A decomposed cohort, whose `model.withTarget` fits any trait, and a source of genetic values for it. */
export interface Cohort {
  readonly model: CvBlup;
  geneticValues(variance: number): Float64Array;
}

export async function cohortOf(
  markers: Matrix,
  covariates: Float64Array[],
  random: Random,
  fixedEffects?: "hold",
): Promise<Cohort> {
  const data = datasetOfMatrix(beside(covariates, markers), normals(markers.rows, 1, random));
  const z = matrixOfRows(datasetOfMatrix(markers).standardize());
  return {
    model: await cvBlup(data, { covariates: data.featureNames.slice(0, covariates.length), fixedEffects }),
    geneticValues: (variance) => multiplyVector(z, normals(z.columns, variance / z.columns, random)),
  };
}

/** Each marker's effect and squared t statistic. */
export interface Tests {
  readonly effects: readonly number[];
  readonly statistics: readonly number[];
}

async function regressEach(tested: Dataset, y: Float64Array, covariates: ArrayLike<number>[]): Promise<Tests> {
  const fits = await Promise.all(
    tested.featureNames.map((name) =>
      fit(glm(), datasetOfMatrix(beside(covariates, matrixOfRows(tested.select([name]))), y))
    ),
  );
  const effects = fits.map(({ coefficients }) => coefficients.at(-1)!);
  return { effects, statistics: fits.map(({ standardErrors }, k) => (effects[k] / standardErrors.at(-1)!) ** 2) };
}

const SUBJECTS = 2000;
/** The first tested markers of each run have an effect of 0.25, and the others none. */
export const CAUSAL = 5, NULL = 15;

/** Tables 2 to 4: for each method, its tests in every run. */
export async function associationRuns(
  structure: Structure,
  runs: number,
  random: Random,
): Promise<Record<string, Tests[]>> {
  const independent = structure === "independent", size = structure === "families" ? 10 : SUBJECTS / POPULATIONS;
  const known = normals(SUBJECTS, 0.1, random), covariates = independent ? [known] : [];
  const cohort = await cohortOf(genotypes(SUBJECTS, 2000, random, structure), covariates, random, "hold");
  const found: Record<string, Tests[]> = {};
  for (let run = 0; run < runs; run++) {
    const markers = genotypes(SUBJECTS, CAUSAL + NULL, random, structure), tested = datasetOfMatrix(markers);
    const shared = normals(SUBJECTS / size, 0.05, random);
    const background = independent
      ? known
      : normals(SUBJECTS, 0.05, random).map((own, i) => own + shared[Math.floor(i / size)]);
    const direct = multiplyVector(markers, new Float64Array(CAUSAL + NULL).fill(0.25, 0, CAUSAL));
    const y = total(background, direct, cohort.geneticValues(0.4), normals(SUBJECTS, 0.4, random));
    const model = await cohort.model.withTarget(y);
    (found.plain ??= []).push(await regressEach(tested, y, covariates));
    (found.cvBLUP ??= []).push(await model.associate(tested));
    if (independent) (found.BLUP ??= []).push(await regressEach(tested, y, [known, model.blup]));
    if (structure !== "populations") {
      (found["mixed model"] ??= []).push(await model.associate(tested, { method: "mixed-model" }));
    }
  }
  return found;
}
