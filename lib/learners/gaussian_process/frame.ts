import type { Dataset } from "../../data/dataset.ts";
import type { Rows } from "../../numeric/rows.ts";
import { columnRanges, rescale } from "../../numeric/scaling.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { extent, mean, type Numbers } from "../../numeric/vector.ts";

/** The units that a process works in: (feature − low) / unit, and (target − center) / scale. */
export interface Frame {
  readonly lows: Float64Array;
  /** 0 for a feature that is left out. */
  readonly units: Float64Array;
  readonly center: number;
  /** 0 for a constant target. */
  readonly scale: number;
}

/** Features run from 0 to 1 unless `units` are given; the target spans 1. */
export function frameOf(data: Dataset, units?: Numbers): Frame {
  const ranges = columnRanges(data);
  const [least, most] = extent(data.y);
  return {
    lows: ranges.center,
    units: units ? Float64Array.from(units) : ranges.scale,
    center: least === most ? least : mean(data.y),
    scale: most - least,
  };
}

export function framedPoints({ lows, units }: Frame, data: Rows): Rows {
  return rescale(data, { center: lows, scale: units });
}

export function framedTarget({ center, scale }: Frame, y: Float64Array): Float64Array {
  const values = inputFloat64(y.length);
  for (let i = 0; scale > 0 && i < y.length; i++) values[i] = (y[i] - center) / scale;
  return values;
}
