import type { Dataset } from "../../data/dataset.ts";
import { rowOf } from "../../numeric/matrix.ts";
import type { KdTree } from "../../numeric/neighbors/kd_tree.ts";
import { NeighborSearch, sharedTree, sortTies, tieEnd } from "../../numeric/neighbors/search.ts";
import { type StandardizedRows, StandardizedSearch } from "../../numeric/neighbors/standardized_search.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { Pace } from "../../runtime/pace.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import type { Predictions } from "../predictions.ts";
import { RankChances } from "./chances.ts";
import { BlockCache } from "./block_cache.ts";
import { lossAccumulator } from "./loss_accumulator.ts";
import { emptyVotes, largestK, type Visit, voteInto, type VotingRule } from "./voting.ts";
import { weightedLoss } from "./weighted.ts";

/** One neighbour search for a whole grid. */
interface GridSearch {
  readonly data: Dataset;
  readonly rules: readonly VotingRule[];
  readonly ps: readonly number[];
  /** What it fills: the rows' losses for each rule and p, end to end, or the votes of each rule. */
  readonly output: Float64Array | Predictions[];
  /** Present if each row's voters are to be standardized without it. */
  readonly standardized?: StandardizedRows;
  readonly tree?: KdTree;
}

/** Works through the rows `from` to `to` − 1. */
type Visitor = (from: number, to: number) => void;

function visitorOf({ data, tree }: GridSearch, count: number, visit: Visit): Visitor {
  const search = new NeighborSearch(data, count, tree);
  return (from, to) => search.forEach(data, from, to, true, visit);
}

/**
 * The k-th training neighbour has the same chance of each overall rank for every row, and given that rank the other
 * voters are a random subset of the closer rows (Celisse, habilitation thesis, 2018).
 */
function lossVisitor(grid: GridSearch, losses: Float64Array): Visitor {
  const { data, rules, ps } = grid;
  const { y, rowCount } = data;
  const accumulator = lossAccumulator(y, rules[0].classifies ? data.classes!.length : 0);
  const cases = rules.map(({ k, ties }) => ps.map((p) => new RankChances(k, rowCount - 1, rowCount - p, ties)));
  const reaches = cases.map((chances) => extent(chances.map(({ reach }) => reach))[1]);
  const reach = Math.max(...reaches);
  const plain = [...rules.keys()].filter((r) => !rules[r].weights);
  const sums = new Float64Array(rules.length * ps.length);

  const addRule = (sums: Float64Array, r: number, closerRows: number, size: number): void => {
    const chances = cases[r];
    const { k } = rules[r];
    const loss = size === 1 ? accumulator.loss(k - 1, 1) : 0;
    for (let q = 0; q < chances.length; q++) {
      if (closerRows >= chances[q].reach) continue;
      if (size === 1) sums[r * ps.length + q] += chances[q].single[closerRows] * loss;
      else {
        for (const { closer, tied, chance } of chances[q].inBlock(closerRows, size)) {
          sums[r * ps.length + q] += chance * accumulator.loss(closer, tied);
        }
      }
    }
  };
  const addBlock = (into: Float64Array, from: number, to: number): void => {
    for (const r of plain) if (to >= rules[r].k && from < reaches[r]) addRule(into, r, from, to - from);
  };
  const cache = new BlockCache(sums.length, reach, addBlock);

  const visit: Visit = (row, found) => {
    sums.fill(0);
    if (plain.length < rules.length) sortTies(found);
    accumulator.reset(y[row]);
    for (let from = 0, to = 0; from < found.size; from = to) {
      to = tieEnd(found, from);
      accumulator.advance(found.rows, from, to);
      cache.add(sums, from, to, accumulator.cacheKey());
    }
    for (let r = 0; r < rules.length; r++) {
      const { weights, classifies } = rules[r];
      for (let q = 0, at = r * ps.length; q < ps.length; q++, at++) {
        losses[at * rowCount + row] = weights
          ? weightedLoss(weights, classifies, found, y, y[row], cases[r][q])
          : sums[at];
      }
    }
  };
  return visitorOf(grid, reach, visit);
}

function voteVisitor(grid: GridSearch, votes: Predictions[]): Visitor {
  const { data, rules, standardized, tree } = grid;
  const targets = { training: data.y, tested: data.y, classCount: data.classes?.length ?? 0 };
  const visit = voteInto(votes, rules, targets);
  if (!standardized) return visitorOf(grid, largestK(rules), visit);
  const search = new StandardizedSearch(standardized, largestK(rules), tree);
  return (from, to) => search.forEach(from, to, visit);
}

const visitors = new WeakMap<GridSearch, { readonly visit: Visitor; readonly pace: Pace }>();

const CHUNK_ROWS = 256;

function chunkCount({ rowCount }: Dataset): number {
  const chunkRows = rowCount < 4096 ? 32 : CHUNK_ROWS;
  return Math.ceil(rowCount / chunkRows);
}

export function searchChunk(grid: GridSearch, chunk: number, job: Job): Promise<void> {
  const { data, output } = grid;
  const own = visitors.get(grid) ?? {
    visit: Array.isArray(output) ? voteVisitor(grid, output) : lossVisitor(grid, output),
    pace: new Pace(CHUNK_ROWS),
  };
  visitors.set(grid, own);
  return own.pace.run(...chunkBounds(data.rowCount, chunkCount(data), chunk), job, own.visit);
}

async function searchAll(grid: GridSearch, job: Job): Promise<void> {
  const { data, rules, ps, standardized } = grid;
  const tree = await sharedTree(standardized?.standardized ?? data, largestK(rules), () => job.checkpoint());
  const cost = data.rowCount * (data.rowCount * data.featureCount / 4 + 2000 * rules.length * ps.length);
  const task = { module: import.meta.url, run: searchChunk };
  await parallelMap(task, { ...grid, tree }, { count: chunkCount(data), cost }, job);
}

/** Every row's exact leave-p-out loss, for each rule and each p. */
export async function heldOutLosses(
  rules: VotingRule[],
  data: Dataset,
  ps: readonly number[],
  job: Job,
): Promise<Float64Array[][]> {
  const rows = rules.length * ps.length;
  const losses = { rows, columns: data.rowCount, values: sharedFloat64(rows * data.rowCount) };
  await searchAll({ data, rules, ps, output: losses.values }, job);
  return rules.map((_, r) => ps.map((_, q) => rowOf(losses, r * ps.length + q)));
}

/** Every row's prediction from the other rows, for each rule. */
export async function heldOutVotes(
  rules: VotingRule[],
  data: Dataset,
  job: Job,
  standardized?: StandardizedRows,
): Promise<Predictions[]> {
  const output = rules.map((rule) => emptyVotes(data, rule, true, sharedFloat64));
  await searchAll({ data, rules, ps: [1], output, standardized }, job);
  return output;
}
