// A pipeline of built-in steps, fitted from sums: every step maps the features and the marks of their gaps linearly,
// so the moments of what the last learner sees follow from those of the rows. Centring and scaling are treated so by
// Engstrøm and Jensen, "Fast Partition-Based Cross-Validation With Centering and Scaling for X'X and X'Y" (2025).
import type { Coding } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import {
  type DerivedColumn,
  derivedMoments,
  derivedSpread,
  type GapMoments,
  gapMomentsOf,
  mergeGapMoments,
} from "../../numeric/gap_moments.ts";
import type { Moments } from "../../numeric/moments.ts";
import { recipeOf } from "../../runtime/built_ins.ts";
import { checkWeight, lessOffset } from "../linear/single_index.ts";
import { checkComplete } from "../prepare.ts";
import type { FeatureSpan } from "../profile.ts";
import type { IncrementalFit } from "../shortcuts.ts";
import { traitsOf } from "../traits.ts";
import { mediansAndModes, type SortedRows, sortRows } from "./medians.ts";
import type { AffineStages, PipelineState } from "./stages.ts";
import { type AffineMap, type ColumnStatistics, gapOwners, mappedCoding } from "./steps.ts";

/** What the built-in steps and the learner need of some rows. It is never changed in place. */
interface RowSums {
  readonly coding: Coding;
  readonly owners: Int32Array;
  readonly moments: GapMoments;
  /** Empty unless a step takes medians. */
  readonly sorted: readonly SortedRows[];
}

/** Without `sums` until it has learned a row, as only rows show the features that a user's step makes. */
interface Running {
  readonly sums?: RowSums;
}

function merge(first: Running, second: Running): Running {
  const [a, b] = [first.sums, second.sums];
  if (!a || !b) return a ? first : second;
  const moments = mergeGapMoments(a.moments, b.moments, a.owners);
  return { sums: { ...a, moments, sorted: [...a.sorted, ...b.sorted] } };
}

function plainColumns({ coding }: RowSums): DerivedColumn[] {
  return coding.features.map((_, feature) => derivedColumn(feature));
}

function derivedColumn(feature: number, center = 0, scale = 1, fill?: number, marksGaps = false): DerivedColumn {
  return { feature, center, scale, fill, marksGaps };
}

function mappedColumns(columns: readonly DerivedColumn[], map: AffineMap): DerivedColumn[] {
  if (!("fills" in map)) {
    return columns.map(({ feature, center, scale, fill, marksGaps }, j) =>
      derivedColumn(feature, center + scale * map.center[j], scale * map.scale[j], fill, marksGaps)
    );
  }
  const filled = columns.map(({ feature, center, scale, fill, marksGaps }, j) =>
    derivedColumn(feature, center, scale, fill ?? center + scale * map.fills[j], marksGaps)
  );
  return [...filled, ...map.marked.map((feature) => derivedColumn(feature, 0, 1, 1, true))];
}

function statisticsOf(sums: RowSums, columns: readonly DerivedColumn[]): ColumnStatistics {
  const { moments, owners } = sums;
  return {
    scales() {
      const center = new Float64Array(columns.length);
      const scale = new Float64Array(columns.length);
      for (const [j, column] of columns.entries()) {
        const { mean, deviation } = derivedSpread(moments, column);
        center[j] = mean;
        scale[j] = deviation || 1;
      }
      return { center, scale };
    },
    medians() {
      const medians = mediansAndModes(sums.sorted, sums.coding);
      // A column that an earlier step has filled never uses its median.
      return Float64Array.from(columns, ({ feature, center, scale }) => (medians[feature] - center) / scale);
    },
    gappyFeatures: () =>
      [...owners.keys()].filter((j) => owners[j] === j && columns[j].fill === undefined && moments.markers[j] >= 0),
  };
}

/** The fitted steps, and the rows as the last learner would see them. */
interface FittedSteps extends Omit<PipelineState, "state"> {
  readonly moments: Moments;
}

/** Sums know no least and greatest value, so a model draws itself within two standard deviations of the means. */
function spansOf({ weight, means, scatter }: Moments): FeatureSpan[] {
  return Array.from(means.subarray(0, -1), (mean, j) => {
    const halfWidth = 2 * Math.sqrt(scatter.values[j * (scatter.rows + 1)] / weight);
    return { low: mean - halfWidth, mean, high: mean + halfWidth };
  });
}

function fitSteps({ stateless, affine }: AffineStages, sums: RowSums): FittedSteps {
  const steps: unknown[] = stateless.map(() => undefined);
  let { coding } = sums;
  let columns = plainColumns(sums);
  for (const { stateOf, mapOf } of affine) {
    const state = stateOf(statisticsOf(sums, columns));
    steps.push(state);
    columns = mappedColumns(columns, mapOf(state));
    coding = mappedCoding(coding, mapOf(state));
  }
  const moments = derivedMoments(sums.moments, columns);
  return { steps, coding, moments, spans: spansOf(moments) };
}

/** The moments of other rows, after steps that were fitted without them. */
function momentsAfter({ affine }: AffineStages, states: readonly unknown[], sums: RowSums): Moments {
  const maps = affine.map(({ mapOf }, i) => mapOf(states[i]));
  return derivedMoments(sums.moments, maps.reduce(mappedColumns, plainColumns(sums)));
}

// The pipelines of a grid come one after another with the same sums, and mostly with the same steps.
const lastFitted = new WeakMap<RowSums, { readonly key: string; readonly fitted: FittedSteps }>();
const lastHeldOut = new WeakMap<RowSums, { readonly steps: unknown; readonly moments: Moments }>();

/** How a pipeline learns in pieces, if its last learner needs only the moments of its rows. */
export function mergedFit(stages: AffineStages): IncrementalFit<PipelineState, Running> | undefined {
  const inner = traitsOf(stages.learner).incremental;
  if (!inner?.learnsMoments) return undefined;
  const { stateless, affine, prepareRows } = stages;
  const { finish = (moments) => moments, suits, squaredError, lostDigits } = inner;
  const needsMedians = affine.some((step) => step.needsMedians);
  const fillsMissing = stages.steps.slice(stateless.length).some((step) => step.fillsMissing);
  const key = JSON.stringify(stages.steps.map(recipeOf));

  /** As many rows as `data`, with the features that the user's steps make of its first. Only their counts may be read. */
  const shapeAfterSteps = (data: Dataset): Dataset => prepareRows(data.slice(0, 1)).with({ rowCount: data.rowCount });

  function sumsOf(data: Dataset): RowSums {
    const rows = prepareRows(data);
    if (!fillsMissing) checkComplete(stages.learner, rows);
    const { coding, weights } = rows;
    const owners = gapOwners(coding);
    const moments = gapMomentsOf(rows, lessOffset(rows).y, owners, weights);
    return { coding, owners, moments, sorted: needsMedians ? [sortRows(rows)] : [] };
  }

  function finishPipeline({ sums }: Running): PipelineState {
    checkWeight(sums?.moments.weight ?? 0);
    let last = lastFitted.get(sums!);
    if (last?.key !== key) lastFitted.set(sums!, last = { key, fitted: fitSteps(stages, sums!) });
    const { steps, coding, spans, moments } = last.fitted;
    return { steps, state: finish(moments), coding, spans };
  }

  function errorOnSums({ steps, state }: PipelineState, { sums }: Running): number | undefined {
    if (!sums) return 0;
    let last = lastHeldOut.get(sums);
    if (last?.steps !== steps) lastHeldOut.set(sums, last = { steps, moments: momentsAfter(stages, steps, sums) });
    return squaredError!(state, last.moments);
  }

  return {
    init: () => ({}),
    update: (running, rows) => rows.rowCount > 0 ? merge(running, { sums: sumsOf(rows) }) : running,
    clone: (running) => running,
    merge,
    finish: finishPipeline,
    orderFree: true,
    sharedKey: `pipeline ${stages.statelessKey} ${needsMedians} ${fillsMissing}`,
    suits: suits && ((data) => suits(stateless.length > 0 ? shapeAfterSteps(data) : data)),
    lostDigits: lostDigits && (({ state }) => lostDigits(state)),
    // A user's step is shown held-out rows to predict, which is where it is watched for reading their targets.
    squaredError: squaredError && stateless.length === 0 ? errorOnSums : undefined,
  };
}
