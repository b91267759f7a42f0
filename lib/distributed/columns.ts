import type { Dataset } from "../data/dataset.ts";
import { findName } from "../data/names.ts";
import { fromRows, type Matrix, transpose } from "../numeric/matrix.ts";
import { quote } from "../runtime/text.ts";
import { shareable, withoutRows } from "./shareable.ts";

/** A feature or the target, by name. A target of two classes is 1 for the second. */
export function columnNamed(data: Dataset, name: string): Float64Array {
  if (name !== data.targetName) {
    withoutRows(() => findName(name, data.featureNames));
    return data.column(name);
  }
  if (!data.classes || data.classes.length <= 2) return data.y;
  throw shareable(
    new TypeError(
      `Cannot compute with ${quote(name)}: it holds ${data.classes.length} classes; name numeric columns`,
    ),
  );
}

/** Some features or the target, side by side. */
export function columnsNamed(data: Dataset, names: readonly string[]): Matrix {
  return transpose(fromRows(names.map((name) => columnNamed(data, name))));
}
