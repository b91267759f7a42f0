import type { Learner } from "../../learners/learner.ts";
import { counted, quote } from "../../runtime/text.ts";
import { MOST_STORED_FOLDS } from "../../validation/routes/stored_folds.ts";
import type { Folds } from "../../validation/splitter.ts";
import type { ShardSet } from "../shard_set.ts";
import { shardsWithRows } from "../site.ts";
import type { FoldsRequest } from "./tasks.ts";

/** A shard's part in the folds: it divides its rows among `request.folds` of them, from `first` up. */
export interface FoldAssignment {
  readonly shard: number;
  readonly first: number;
  readonly request: FoldsRequest;
}

/** Which shards hold rows of which folds. */
export interface Layout {
  readonly count: number;
  readonly design: string;
  readonly assignments: readonly FoldAssignment[];
}

export function layoutOf(
  folds: Folds | undefined,
  shards: ShardSet,
  model: { learner: Learner; classes?: readonly number[] },
): Layout {
  const { rowCounts, rowCount, parts: { hasGroups } } = shards;
  const nonEmpty = shardsWithRows(rowCounts);
  if (folds === "shards") {
    if (nonEmpty.length < 2) throw new RangeError("Cannot leave out the only shard: give a number of folds");
    const assignments = nonEmpty.map((shard, first) => ({ shard, first, request: { ...model, folds: 1, offset: 0 } }));
    return { count: nonEmpty.length, design: "leave one shard out", assignments };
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
  const assignments = nonEmpty.map((shard) => {
    const offset = hasGroups ? Math.floor(shard * count / rowCounts.length) : dealt % count;
    dealt += rowCounts[shard];
    return { shard, first: 0, request: { ...model, folds: count, offset } };
  });
  const design = `${count}-fold over ${counted(nonEmpty.length, "shard")}${hasGroups ? ", whole groups" : ""}`;
  return { count, design, assignments };
}
