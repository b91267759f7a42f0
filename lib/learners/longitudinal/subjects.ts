import type { Dataset } from "../../data/dataset.ts";
import { inputInt32 } from "../../numeric/shared_memory.ts";
import { type Partition, partitionBy, range } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";

/** The rows of a dataset, subject by subject. Subject s owns positions `starts[s]` up to `starts[s + 1]` of `order`. */
export interface Subjects extends Partition {
  readonly count: number;
  /** The visit at each position, from 0, ascending within a subject. */
  readonly visits: Int32Array;
  /** One more than the latest visit. */
  readonly visitCount: number;
  /** The most rows that a subject has. */
  readonly largest: number;
}

function checkGroups(data: Dataset): Int32Array {
  if (data.groups) return data.groups;
  throw new RangeError(
    `Cannot fit a GEE without subjects: name their column, as in Dataset.from(table, { target, groups: "id" })`,
  );
}

function sortByVisit(data: Dataset, rows: Int32Array, numbers: Float64Array, visits: Int32Array): void {
  rows.sort((a, b) => numbers[a] - numbers[b] || a - b);
  rows.forEach((row, j) => {
    const visit = numbers[row];
    if (!(Number.isInteger(visit) && visit >= 1 && visit < 2 ** 31)) {
      throw new RangeError(`Cannot use ${visit} in row ${row + 1} as a visit: number the visits 1, 2, 3 and so on`);
    }
    if (j > 0 && visit === numbers[rows[j - 1]]) {
      throw new RangeError(
        `Cannot use rows ${rows[j - 1] + 1} and ${row + 1}: both are visit ${visit} of subject ` +
          `${quote(data.groupLabels![data.groups![row]])}; keep one row for each visit`,
      );
    }
    visits[j] = visit - 1;
  });
}

/** The rows of each subject, which need not be adjacent, in memory that workers can read. */
export function subjectRows(data: Dataset): Partition {
  const { order, starts } = partitionBy(checkGroups(data), data.groupLabels!.length, inputInt32);
  // Drops the subjects that have no rows.
  let count = 0;
  for (let code = 1; code < starts.length; code++) {
    if (starts[code] === starts[count]) continue;
    count++;
    starts[count] = starts[code];
  }
  return { order, starts: starts.subarray(0, count + 1) };
}

/** Puts each subject's rows in order. Without a `visit` feature, they are consecutive visits as they stand. */
export function subjectsOf(data: Dataset, visit?: string, { order, starts }: Partition = subjectRows(data)): Subjects {
  const visits = new Int32Array(order.length);
  const numbers = visit === undefined ? undefined : data.column(visit);
  let visitCount = 0;
  let largest = 0;
  for (let subject = 1; subject < starts.length; subject++) {
    const from = starts[subject - 1];
    const to = starts[subject];
    if (numbers) sortByVisit(data, order.subarray(from, to), numbers, visits.subarray(from, to));
    else for (let at = from; at < to; at++) visits[at] = at - from;
    visitCount = Math.max(visitCount, visits[to - 1] + 1);
    largest = Math.max(largest, to - from);
  }
  return { count: starts.length - 1, starts, order, visits, visitCount, largest };
}

/** The positions of the features that are covariates: all but the visit number. */
export function covariateIndices(data: Dataset, visit?: string): Int32Array {
  const visitFeature = visit === undefined ? -1 : data.featureIndex(visit);
  return range(data.featureCount).filter((j) => j !== visitFeature);
}

export function covariatesOf(data: Dataset, visit?: string): Dataset {
  return visit === undefined ? data : data.select([...covariateIndices(data, visit)]);
}
