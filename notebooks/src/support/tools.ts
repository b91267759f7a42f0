/** What every notebook's experiments share. Random streams and averages are borrowed, not written twice. */
import { Dataset, type DatasetOptions, readCsv, Table } from "../../../mod.ts";

export { densityBars } from "../../../lib/display/layer_data.ts";
export { Random } from "../../../lib/numeric/random.ts";
export { argMin, linearSpace, logSpace, mean, quantile, standardDeviation, sum } from "../../../lib/numeric/vector.ts";

/** A CSV file in the project's data folder. */
export function dataFile(name: string): URL {
  return new URL(`../../../data/${name}.csv`, import.meta.url);
}

/** A table from the project's data folder. */
export function loadTable(name: string): Promise<Table> {
  return readCsv(dataFile(name));
}

/** A dataset from the project's data folder. */
export async function loadDataset(name: string, options: DatasetOptions): Promise<Dataset> {
  return Dataset.from(await loadTable(name), options);
}

/** Stops the notebook if a claim does not hold. */
export function check(holds: boolean, claim: string): void {
  if (!holds) throw new Error(`Check failed: ${claim}`);
}

/** One of the paper's numbers beside ours. */
export interface Comparison {
  readonly quantity: string;
  readonly paper: number;
  readonly ours: number;
  /** The gap that Monte-Carlo error and rounding explain. Without it, the number is shown as not reproduced. */
  readonly allowed?: number;
}

/** The paper's numbers beside ours. Stops the notebook if they part by more than is allowed. */
export function compare(rows: readonly Comparison[]): Table {
  const parted = rows.filter(({ paper, ours, allowed }) =>
    allowed !== undefined && !(Math.abs(ours - paper) <= allowed)
  );
  check(parted.length === 0, `these part from the paper: ${JSON.stringify(parted)}`);
  return Table.from(rows.map(({ quantity, paper, ours, allowed }) => ({
    quantity,
    paper,
    ours,
    check: allowed === undefined ? "not reproduced" : `within ${Number(allowed.toPrecision(2))}`,
  })));
}
