import { Dataset } from "../../data/dataset.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import * as tagged from "../../runtime/tagged_json.ts";

export { Unsavable } from "../../runtime/tagged_json.ts";

/** A subset shares its store with rows that the model never saw, and those must not be written. */
function ownRowsOnly(data: Dataset): Dataset {
  return data.with({
    values: matrixOfRows(data).values,
    storedRows: undefined,
    sourceRows: undefined,
    firstSourceRow: undefined,
  });
}

const WORDS: tagged.Vocabulary = {
  allows: () => true,
  standIn: (value) => value instanceof Dataset ? ownRowsOnly(value) : value,
};

/** `value` as JSON that {@linkcode decode} turns back, bit for bit. `path` names it in errors. */
export function encode(value: unknown, path: string): unknown {
  return tagged.encode(value, path, WORDS);
}

export function decode(json: unknown): unknown {
  return tagged.decode(json, WORDS);
}
