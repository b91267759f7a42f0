import type { Dataset } from "../../data/dataset.ts";
import { countBelow, mean } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { Formulas } from "../shortcuts.ts";
import { BIN_RULES, type BinOptions, cellsOf, checkBins, edgesOf, occupiedCells, rangeFromAllRows } from "./bins.ts";
import { binGrid } from "./default_grids.ts";
import { type EmptyOption, localMeanLosses } from "./held_out.ts";

/** Options of {@linkcode regressogram}. */
export interface RegressogramOptions extends BinOptions, EmptyOption {}

interface RegressogramState {
  readonly edges: readonly Float64Array[];
  readonly cells: Float64Array;
  readonly means: Float64Array;
  readonly elsewhere: number;
}

function cellMeans(options: RegressogramOptions, data: Dataset): RegressogramState & ReturnType<typeof occupiedCells> {
  const edges = edgesOf("regressogram", options, data);
  const occupied = occupiedCells("regressogram", edges, data);
  const sums = new Float64Array(occupied.cells.length);
  const { empty } = options;
  occupied.places.forEach((place, i) => sums[place] += data.y[i]);
  const means = sums.map((total, c) => total / occupied.counts[c]);
  return { ...occupied, edges, means, elsewhere: typeof empty === "number" ? empty : mean(data.y) };
}

const CLOSED_FORM: Omit<Formulas<RegressogramOptions>, "exact"> = {
  losses: () => ["squared"],
  leavePOut: (grid, data, ps) =>
    grid.map((settings) => {
      const { places, counts, means } = cellMeans(settings, data);
      const spreads = new Float64Array(counts.length);
      places.forEach((place, i) => spreads[place] += (data.y[i] - means[place]) ** 2);
      const company = Array.from(places, (place, i) => {
        const gap = means[place] - data.y[i];
        const size = counts[place];
        return { count: size - 1, sum: size * gap, squares: spreads[place] + size * gap * gap };
      });
      return ps.map((p) => localMeanLosses(data.y, company, data.rowCount - p, settings.empty ?? "mean"));
    }),
};

const makeRegressogram = defineLearner<RegressogramOptions, RegressogramState, Model<number>>({
  id: "regressogram",
  module: import.meta.url,
  rules: { ...BIN_RULES, empty: is.either(is.oneOf("mean", "condition"), is.number) },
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
      cellsOf(edges, data, true).map((cell) => {
        const place = countBelow(cells, cell);
        return cells[place] === cell ? means[place] : elsewhere;
      }),
    closedForm: { ...CLOSED_FORM, exact: settings.empty !== "condition" },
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
