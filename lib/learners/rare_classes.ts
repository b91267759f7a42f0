import type { Dataset } from "../data/dataset.ts";
import { listSome } from "../data/names.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";

/** The number of rows of each class. */
export function classSizes({ y, classes = [] }: Dataset): Int32Array {
  const sizes = new Int32Array(classes.length);
  for (let i = 0; classes.length > 0 && i < y.length; i++) sizes[y[i]]++;
  return sizes;
}

function classesOfSize(size: number, data: Dataset): unknown[] {
  const sizes = classSizes(data);
  return data.classes?.filter((_, code) => sizes[code] === size) ?? [];
}

export function warnOfAbsentClasses(data: Dataset, job: Job): void {
  for (const label of classesOfSize(0, data)) {
    job.warn(
      `The class ${quote(label)} is absent from the training rows of a fit, which gives it next to no chance; ` +
        "drop it, or merge it with another",
    );
  }
}

export function doubtsAboutLoneClasses(data: Dataset): string[] {
  const lone = classesOfSize(1, data);
  return lone.length ? [`Only one training row has the class ${listSome(lone)}, so its chances are a guess`] : [];
}
