import type { Dataset } from "../../data/dataset.ts";
import { columnScales } from "../../numeric/scaling.ts";
import { logSpace, mean, roundedLogSpace } from "../../numeric/vector.ts";

/** From one bin to a few times √n cells in all. */
export function binGrid({ rowCount, featureCount }: Dataset): { bins: number[] } {
  return { bins: [...new Set(logSpace(1, 2 * rowCount ** (0.5 / featureCount), 20).map(Math.round))] };
}

/** From a thirtieth of the features' spread to twice that spread. */
export function bandwidthGrid(data: Dataset): { bandwidth: number[] } {
  const spread = mean(columnScales(data).scale);
  return { bandwidth: roundedLogSpace(spread / 30, 2 * spread, 15) };
}
