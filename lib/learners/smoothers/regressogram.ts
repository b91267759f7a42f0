import type { Dataset } from "../../data/dataset.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { LeavePOutFormula } from "../shortcuts.ts";
import {
  BIN_RULES,
  type BinOptions,
  cellsOf,
  checkBins,
  mapCells,
  type Occupied,
  occupiedCells,
  rangeFromAllRows,
  valueOfCell,
} from "./bins.ts";
import { binGrid } from "./default_grids.ts";
import { EMPTY_RULE, type EmptyOption, emptyValue, localMeanLosses } from "./held_out.ts";

/** Options of {@linkcode regressogram}. */
export interface RegressogramOptions extends BinOptions, EmptyOption {}

interface RegressogramState {
  readonly edges: readonly Float64Array[];
  readonly cells: Float64Array;
  readonly means: Float64Array;
  readonly elsewhere: number;
}

function cellMeans(options: RegressogramOptions, data: Dataset): RegressogramState & Occupied {
  const occupied = occupiedCells("regressogram", options, data);
  const sums = new Float64Array(occupied.cells.length);
  for (let i = 0; i < data.rowCount; i++) sums[occupied.places[i]] += data.y[i];
  const means = sums.map((total, c) => total / occupied.counts[c]);
  return { ...occupied, means, elsewhere: emptyValue(options, data.y) };
}

const leavePOut: LeavePOutFormula<RegressogramOptions> = (grid, data, ps) =>
  grid.map((settings) => {
    const { places, counts, means } = cellMeans(settings, data);
    const spreads = new Float64Array(counts.length);
    places.forEach((place, i) => spreads[place] += (data.y[i] - means[place]) ** 2);
    const neighbors = Array.from(places, (place, i) => {
      const gap = means[place] - data.y[i];
      const size = counts[place];
      return { count: size - 1, sum: size * gap, squares: spreads[place] + size * gap * gap };
    });
    return ps.map((p) => localMeanLosses(data.y, neighbors, data.rowCount - p, settings));
  });

const makeRegressogram = defineLearner<RegressogramOptions, RegressogramState, Model<number>>({
  id: "regressogram",
  module: import.meta.url,
  rules: { ...BIN_RULES, empty: EMPTY_RULE },
  defaults: { bins: 10 },
  alwaysShown: ["bins"],
  accepts: [],
  predicts: "value",
  check: (settings) => checkBins("regressogram", settings),
  fromAllRows: rangeFromAllRows,
  members: (settings) => ({
    fit(data) {
      const { edges, cells, means, elsewhere } = cellMeans(settings, data);
      return { edges, cells, means, elsewhere };
    },
    predict: ({ edges, cells, means, elsewhere }, data) =>
      mapCells(edges, cellsOf(edges, data, true), (cell) => valueOfCell(cells, means, cell) ?? elsewhere),
    closedForm: { exact: settings.empty !== "condition", losses: () => ["squared"], leavePOut },
    defaultGrid: binGrid,
  }),
});

/**
 * Predicts the mean target of a row's cell; new rows beyond the range join the nearest cell. Its leave-p-out squared
 * error has a closed form for every p.
 *
 * @param options The bins, and what an empty one predicts.
 * @returns A learner.
 */
export function regressogram(options: RegressogramOptions = {}): Learner<unknown, Model<number>> {
  return makeRegressogram(options);
}
