import type { Learner } from "../../learners/learner.ts";
import { counted, quote } from "../../runtime/text.ts";
import { MOST_STORED_FOLDS } from "../../validation/routes/stored_folds.ts";
import type { Folds } from "../../validation/splitter.ts";
import type { Shards } from "../shards.ts";
import type { FoldsRequest } from "./tasks.ts";

/** A shard's part in the folds: it divides its rows among `request.folds` of them, from `first` up. */
export interface Holding {
  readonly shard: number;
  readonly first: number;
  readonly request: FoldsRequest;
}

/** Which shards hold rows of which folds. */
export interface Layout {
  readonly count: number;
  readonly design: string;
  readonly holdings: readonly Holding[];
}

export function layoutOf(
  folds: Folds | undefined,
  shards: Shards,
  model: { learner: Learner; classes?: readonly number[] },
): Layout {
  const { rowCounts, rowCount, parts: { hasGroups } } = shards;
  const holders = rowCounts.flatMap((rows, shard) => rows ? shard : []);
  if (folds === "shards") {
    if (holders.length < 2) throw new RangeError("Cannot leave out the only shard: give a number of folds");
    const holdings = holders.map((shard, first) => ({ shard, first, request: { ...model, folds: 1, offset: 0 } }));
    return { count: holders.length, design: "leave one shard out", holdings };
  }
  const count = folds ?? Math.min(10, rowCount);
  const most = Math.min(MOST_STORED_FOLDS, rowCount);
  if (typeof count !== "number") {
    throw new TypeError(
      `Cannot use ${quote(folds)} as "folds" on shards: give a number, or "shards" to leave out one at a time`,
    );
  }
  if (count < 2 || count > most) {
    throw new RangeError(
      `Cannot divide shards of ${counted(rowCount, "row")} into ${counted(count, "fold")}: ` +
        (most < 2 ? "pass at least 2 rows" : `use from 2 to ${most}`),
    );
  }
  let dealt = 0;
  const holdings = holders.map((shard) => {
    const offset = hasGroups ? Math.floor(shard * count / rowCounts.length) : dealt % count;
    dealt += rowCounts[shard];
    return { shard, first: 0, request: { ...model, folds: count, offset } };
  });
  return {
    count,
    design: `${count}-fold over ${counted(holders.length, "shard")}${hasGroups ? ", whole groups" : ""}`,
    holdings,
  };
}
