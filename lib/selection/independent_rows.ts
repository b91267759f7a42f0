import type { Dataset } from "../data/dataset.ts";

/** Throws on weights and groups, for a verb whose guarantee holds only for independent rows that count equally. */
export function checkIndependentRows(verb: string, data: Dataset): void {
  const extra = data.weights ? "weights" : data.groups && "groups";
  if (!extra) return;
  throw new RangeError(
    `Cannot run ${verb} on rows with ${extra}: it assumes independent rows that count equally; ` +
      `make the dataset without "${extra}"`,
  );
}
