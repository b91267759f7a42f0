import type { Dataset } from "../../data/dataset.ts";
import type { Rows } from "../../numeric/rows.ts";
import { columnRanges, rescale } from "../../numeric/scaling.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { extent, mean, type Numbers } from "../../numeric/vector.ts";

/** The units that a process works in: (feature − low) / unit, and (target − center) / scale. */
export interface ProcessUnits {
  readonly lows: Float64Array;
  /** 0 for a feature that is left out. */
  readonly units: Float64Array;
  readonly center: number;
  /** 0 for a constant target. */
  readonly scale: number;
}

/** Features run from 0 to 1 unless `units` are given; the target spans 1. */
export function unitsOf(data: Dataset, units?: Numbers): ProcessUnits {
  const ranges = columnRanges(data);
  const [least, most] = extent(data.y);
  return {
    lows: ranges.center,
    units: units ? Float64Array.from(units) : ranges.scale,
    center: least === most ? least : mean(data.y),
    scale: most - least,
  };
}

export function scaledPoints({ lows, units }: ProcessUnits, data: Rows): Rows {
  return rescale(data, { center: lows, scale: units });
}

export function scaledTarget({ center, scale }: ProcessUnits, y: Float64Array): Float64Array {
  const values = inputFloat64(y.length);
  if (scale === 0) return values;
  for (let i = 0; i < y.length; i++) values[i] = (y[i] - center) / scale;
  return values;
}
