import type { Dataset } from "../data/dataset.ts";
import { type Matrix, rowOf, zeros } from "../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../numeric/rows.ts";
import { addScaled } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { counted } from "../runtime/text.ts";
import type { Inference } from "./estimate.ts";

const FEW_GROUPS = 15;

/**
 * The middle of the sandwich: the sum of the outer products of the weighted scores of each row, or of each group.
 * `pieces` are the rows, in one part or several, and `scoresOf` gives the `size` unweighted scores of each row of one.
 */
export async function scoreProducts(
  pieces: readonly Dataset[],
  size: number,
  scoresOf: (rows: Dataset) => Matrix,
  job: Job,
): Promise<Matrix> {
  const slots = new Map<number, number>();
  for (const { groups = [] } of pieces) for (const group of groups) slots.set(group, slots.get(group) ?? slots.size);
  const ofGroups = zeros(slots.size, size);
  const products = zeros(size);
  const add = (scores: Matrix, weights?: Float64Array): Float64Array =>
    addScaled(products.values, crossProducts(rowsOfMatrix(scores), { weights }).values, 1);

  for (const rows of pieces) {
    await job.checkpoint();
    const scores = scoresOf(rows);
    if (!rows.groups) add(scores, rows.weights?.map((weight) => weight * weight));
    rows.groups?.forEach((group, i) =>
      addScaled(rowOf(ofGroups, slots.get(group)!), rowOf(scores, i), rows.weights?.[i] ?? 1)
    );
  }
  add(ofGroups);
  return products;
}

/** The groups that have rows; Infinity if the rows are independent. */
export function groupCountOf({ groups }: Dataset): number {
  return groups ? new Set(groups).size : Infinity;
}

/** An inference with the sandwich `covariance` in place of the model's. Warns if it rests on few groups. */
export function withRobustErrors(plain: Inference, covariance: Matrix, data: Dataset, job: Job): Inference {
  const groupCount = groupCountOf(data);
  if (groupCount < FEW_GROUPS) {
    job.warn(`The robust standard errors rest on only ${counted(groupCount, "group")}, so they may be far too small`);
  }
  return {
    ...plain,
    covariance,
    // The scores of a lone group add up to 0.
    aliased: groupCount === 1 ? [...plain.names.keys()] : plain.aliased,
    isClustered: data.groups !== undefined,
    method: `${plain.method}, robust errors${data.groups ? " clustered by group" : ""}`,
  };
}
