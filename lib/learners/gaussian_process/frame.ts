import type { Dataset } from "../../data/dataset.ts";
import { copyRows, type Rows } from "../../numeric/rows.ts";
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
  const extents = Array.from({ length: data.featureCount }, (_, j) => extent(data.column(j)));
  const [least, most] = extent(data.y);
  return {
    lows: Float64Array.from(extents, ([low]) => low),
    units: units ? Float64Array.from(units) : Float64Array.from(extents, ([low, high]) => high - low),
    center: least === most ? least : mean(data.y),
    scale: most - least,
  };
}

export function framedPoints({ lows, units }: Frame, data: Rows): Rows {
  const { rowCount, featureCount } = data;
  const values = inputFloat64(rowCount * featureCount);
  copyRows(data, 0, rowCount, values);
  for (let at = 0; at < values.length;) {
    for (let j = 0; j < featureCount; j++, at++) values[at] = units[j] ? (values[at] - lows[j]) / units[j] : 0;
  }
  return { rowCount, featureCount, values };
}

export function framedTarget({ center, scale }: Frame, y: Float64Array): Float64Array {
  const values = inputFloat64(y.length);
  for (let i = 0; scale > 0 && i < y.length; i++) values[i] = (y[i] - center) / scale;
  return values;
}
