import { counted } from "../display/format.ts";
import { isList } from "../runtime/options.ts";
import { type Coding, encodeFeatures } from "./coding.ts";
import { Dataset } from "./dataset.ts";
import type { FeatureArrays } from "./dataset_parts.ts";
import { Table, type TableLike } from "./table.ts";

/** Rows to predict: a Dataset, records or any other table, arrays of feature values, or a flat list for one feature. */
export type NewRows = Dataset | TableLike | FeatureArrays;

function recode(data: Dataset, coding: Coding): Dataset {
  if (data.coding.features === coding.features) return data.with({ coding });
  const chosen = data.select(coding.features.map((feature) => feature.name)), width = chosen.featureCount;
  coding.features.forEach((to, j) => {
    const from = chosen.coding.features[j];
    if (from.center === to.center && from.scale === to.scale) return;
    for (let at = j; at < chosen.values.length; at += width) {
      chosen.values[at] = (chosen.values[at] * from.scale + from.center - to.center) / to.scale;
    }
  });
  return chosen.with({ coding });
}

/** Turns a user's rows into the features that a model was trained on. */
export function encodeNewRows(rows: NewRows, coding: Coding): Dataset {
  if (rows instanceof Dataset) return recode(rows, coding);
  if (isList(rows) && (isList(rows[0]) || typeof rows[0] === "number")) {
    const features = coding.features.map((feature) => feature.name);
    const data = Dataset.fromArrays(rows as FeatureArrays, undefined, { features, missing: "keep" });
    if (data.featureCount === features.length) return recode(data, coding);
    throw new RangeError(
      `Cannot predict from rows of ${counted(data.featureCount, "value")}: the model takes ${features.length}`,
    );
  }
  const table = Table.from(rows), values = encodeFeatures(table, coding);
  return new Dataset({
    coding,
    rowCount: table.rowCount,
    values,
    y: new Float64Array(0),
    hasMissing: values.some(Number.isNaN),
  });
}
