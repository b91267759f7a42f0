import type { Dataset } from "../../data/dataset.ts";
import { Segmenter } from "../../numeric/segmentation.ts";
import { argMin, countBelow, gather } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { DensityPairs, Formulas, RiskLine } from "../shortcuts.ts";
import {
  BIN_RULES,
  type BinOptions,
  cellCount,
  cellsOf,
  checkBins,
  edgesOf,
  mapCells,
  type Occupied,
  occupiedCells,
  rangeFromAllRows,
  valueOfCell,
  volumeOf,
  widthsOf,
} from "./bins.ts";
import { binGrid } from "./default_grids.ts";
import { l2Losses, meanOverKept } from "./held_out.ts";

/** Options of {@linkcode histogram}. */
export interface HistogramOptions extends BinOptions {
  /**
   * Added to every bin's count, which keeps the log loss finite.
   * @default {0}
   */
  readonly pseudoCount?: number;
  /**
   * Whether to merge neighbouring bins of a single feature into the histogram of least leave-one-out risk. `bins` is then
   * the finest division. Each fit chooses its own edges, so cross-validation refits.
   * @default {false}
   */
  readonly irregular?: boolean;
}

interface HistogramState extends Omit<Occupied, "places"> {
  readonly volumes: Float64Array;
  /** The rows and all the pseudo-counts. */
  readonly total: number;
}

function countCells(options: HistogramOptions, data: Dataset): HistogramState & Occupied {
  const occupied = occupiedCells("histogram", options, data);
  const { edges, cells } = occupied;
  const total = data.rowCount + (options.pseudoCount ?? 0) * cellCount(edges);
  return { ...occupied, total, volumes: cells.map((cell) => volumeOf(edges, cell)) };
}

/** One bin's share of the L2 risk, which adds over bins. */
export function binRisk(count: number, volume: number, rows: number): RiskLine {
  const pairs = count * (count - 1) / volume / (rows * (rows - 1));
  return { intercept: -pairs, slope: count / volume / rows - pairs };
}

const MOST_MERGED_BINS = 100;

/** The risk adds over bins, so the best merging is a best segmentation. */
function bestEdges(options: HistogramOptions, data: Dataset): number[] {
  if (data.featureCount !== 1 || data.rowCount < 2) {
    throw new RangeError(`Cannot choose "irregular" bins: they need a single feature and at least two rows`);
  }
  const { edges: [edges], cells, counts } = countCells(options, data);
  const bins = edges.length - 1;
  const below = new Float64Array(bins + 1);
  cells.forEach((cell, c) => below[cell + 1] = counts[c]);
  const most = Math.min(bins, MOST_MERGED_BINS);
  const segmenter = new Segmenter(most, bins);
  for (let end = 1; end <= bins; end++) {
    below[end] += below[end - 1];
    segmenter.extend(
      below.slice(0, end).map((before, start) => {
        const { intercept, slope } = binRisk(below[end] - before, edges[end] - edges[start], data.rowCount);
        return intercept + slope / (data.rowCount - 1);
      }),
    );
  }
  const segments = 1 + argMin(Array.from({ length: most }, (_, i) => segmenter.total(i + 1)));
  return [0, ...segmenter.breakpoints(segments), bins].map((edge) => edges[edge]);
}

const SHARED: Formulas<HistogramOptions> = {
  exact: true,
  leavePOut: (grid, data, ps, loss) =>
    grid.map((settings) => {
      const { places, counts, volumes, total } = countCells(settings, data);
      const { pseudoCount = 0 } = settings;
      const overlaps = gather(counts.map((count, c) => (count - 1) / volumes[c]), places);
      const n = data.rowCount;
      const sums = { own: gather(volumes.map((volume) => 1 / volume), places), overlaps, heights: overlaps };
      return ps.map((p) => {
        if (loss === "l2") return l2Losses(sums, n - p);
        const logLossOf = meanOverKept(n - 1, n - p, (kept) => -Math.log((kept + pseudoCount) / (total - p)));
        return gather(counts.map((count, c) => logLossOf(count - 1) + Math.log(volumes[c])), places);
      });
    }),
  lines(grid, data) {
    const sorted = data.featureCount === 1 ? data.column(0).sort() : undefined;
    return grid.map((settings) => {
      const { counts, volumes } = countSorted(settings, data, sorted) ?? countCells(settings, data);
      return counts.reduce((line, count, c) => {
        const { intercept, slope } = binRisk(count, volumes[c], data.rowCount);
        return { intercept: line.intercept + intercept, slope: line.slope + slope };
      }, { intercept: 0, slope: 0 });
    });
  },
};

/** One sort serves every number of bins of a single feature. */
function countSorted(
  options: HistogramOptions,
  data: Dataset,
  sorted?: Float64Array,
): Pick<HistogramState, "counts" | "volumes"> | undefined {
  const [edges] = edgesOf("histogram", options, data);
  if (!sorted || sorted[0] < edges[0] || sorted[sorted.length - 1] > edges[edges.length - 1]) return undefined;
  const below = edges.map((edge, i) => i === edges.length - 1 ? sorted.length : countBelow(sorted, edge));
  return {
    counts: below.slice(1).map((upTo, c) => upTo - below[c]),
    volumes: widthsOf(edges),
  };
}

/** The risk is a U-statistic of order two, whose moments follow from sums of powers of the bins' shares and volumes. */
function histogramPairs(options: HistogramOptions, data: Dataset): DensityPairs {
  const { places, counts, volumes } = countCells(options, data);
  const n = data.rowCount;
  const moment = (i: number, j: number): number =>
    counts.reduce((total, count, c) => total + (count / n) ** i / volumes[c] ** j, 0);
  const spread = moment(1, 1) - moment(2, 1);
  const ownVariance = (moment(1, 2) - moment(1, 1) ** 2) / n;
  const covariance = 2 * (moment(2, 2) - moment(1, 1) * moment(2, 1)) / n;
  const pairVariance = (4 * (n - 2) * (moment(3, 2) - moment(2, 1) ** 2) + 2 * (moment(2, 2) - moment(2, 1) ** 2)) /
    (n * (n - 1));
  const overlap = (i: number, j: number): number => +(places[i] === places[j]) / volumes[places[i]];
  return {
    overlap,
    height: overlap,
    plugInVariance: (size) =>
      Math.max(0, (ownVariance - 2 * (size + 1) * covariance + (size + 1) ** 2 * pairVariance) / size ** 2),
    bestTrainingSize() {
      const inverse = (spread ** 2 / n + covariance - pairVariance) /
        (spread ** 2 + ownVariance - 2 * covariance + pairVariance);
      return Math.round(1 / Math.min(1, Math.max(1 / (n - 1), inverse || 0)));
    },
  };
}

function closedFormOf(settings: HistogramOptions): Formulas<HistogramOptions> | undefined {
  if (settings.irregular) return undefined;
  if (settings.pseudoCount) return { ...SHARED, lines: undefined, losses: () => ["log-loss"] };
  return { ...SHARED, losses: () => ["l2", "log-loss"], pairs: (data) => histogramPairs(settings, data) };
}

const makeHistogram = defineLearner<HistogramOptions, HistogramState, Model<number>>({
  id: "histogram",
  module: import.meta.url,
  rules: { ...BIN_RULES, pseudoCount: is.nonNegative, irregular: is.boolean },
  defaults: { bins: 10 },
  alwaysShown: ["bins"],
  accepts: [],
  predicts: "density",
  check: (settings) => checkBins("histogram", settings),
  fromAllRows: rangeFromAllRows,
  members(settings) {
    const { pseudoCount = 0 } = settings;
    return {
      fit(data) {
        const chosen = settings.irregular ? { bins: bestEdges(settings, data), pseudoCount } : settings;
        const { edges, cells, counts, volumes, total } = countCells(chosen, data);
        return { edges, cells, counts, volumes, total };
      },
      predict: ({ edges, cells, counts, total }, data) =>
        mapCells(edges, cellsOf(edges, data), (cell) => {
          if (cell < 0) return 0;
          const count = valueOfCell(cells, counts, cell) ?? 0;
          return (count + pseudoCount) / total / volumeOf(edges, cell);
        }),
      squaredNorm({ edges, counts, volumes, total }) {
        const inverseVolumes = edges.reduce(
          (product, along) => product * widthsOf(along).reduce((sum, width) => sum + 1 / width, 0),
          1,
        );
        const occupied = counts.reduce((sum, count, c) => sum + count * (count + 2 * pseudoCount) / volumes[c], 0);
        return (occupied + pseudoCount ** 2 * inverseVolumes) / total ** 2;
      },
      closedForm: closedFormOf(settings),
      defaultGrid: binGrid,
    };
  },
});

/**
 * A histogram density. Its leave-p-out L2 loss and log loss have closed forms for every p.
 *
 * @param options The bins.
 * @returns A learner.
 */
export function histogram(options: HistogramOptions = {}): Learner<unknown, Model<number>> {
  return makeHistogram(options);
}
