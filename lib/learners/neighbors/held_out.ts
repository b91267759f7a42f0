import type { Dataset } from "../../data/dataset.ts";
import { type Neighbors, NeighborSearch, tieEnd } from "../../numeric/neighbors/search.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import type { Predictions } from "../predictions.ts";
import { EndingChances } from "./chances.ts";
import { KnownTerms } from "./known_terms.ts";
import { tallyFor } from "./tally.ts";
import { emptyVotes, Voting, type VotingRule } from "./voting.ts";
import { weightedLoss } from "./weighted.ts";

/** One neighbour search for a whole grid. It fills `losses[rule][p]`, or else `votes[rule]`. */
interface Sweep {
  readonly data: Dataset;
  readonly rules: readonly VotingRule[];
  readonly chunks: number;
  readonly ps: readonly number[];
  readonly losses?: Float64Array[][];
  readonly votes?: Predictions[];
}

interface Visitor {
  readonly search: NeighborSearch;
  readonly visit: (row: number, found: Neighbors) => void;
}

/**
 * The k-th training neighbour has the same chance of each overall rank for every row, and given that rank the other
 * voters are a random subset of the closer rows (Celisse, habilitation thesis, 2018).
 */
function lossVisitor({ data, rules, ps, losses }: Sweep): Visitor {
  const { y, rowCount } = data;
  const tally = tallyFor(y, rules[0].classifies ? data.classes!.length : 0);
  const cases = rules.map(({ k, ties }) => ps.map((p) => new EndingChances(k, rowCount - 1, rowCount - p, ties)));
  const reaches = cases.map((chances) => chances.reduce((most, { reach }) => Math.max(most, reach), 0));
  const plain = [...rules.keys()].filter((r) => !rules[r].weights);
  const weighted = [...rules.keys()].filter((r) => rules[r].weights);
  const sums = new Float64Array(rules.length * ps.length);
  const addRule = (sums: Float64Array, r: number, closerRows: number, size: number): void => {
    const chances = cases[r];
    const { k } = rules[r];
    const loss = size === 1 ? tally.loss(k - 1, 1) : 0;
    for (let q = 0; q < chances.length; q++) {
      if (closerRows >= chances[q].reach) continue;
      if (size === 1) sums[r * ps.length + q] += chances[q].single[closerRows] * loss;
      else {
        for (const { closer, tied, chance } of chances[q].inBlock(closerRows, size)) {
          sums[r * ps.length + q] += chance * tally.loss(closer, tied);
        }
      }
    }
  };
  const addBlock = (into: Float64Array, from: number, to: number): void => {
    for (const r of plain) if (to >= rules[r].k && from < reaches[r]) addRule(into, r, from, to - from);
  };
  const known = new KnownTerms(sums.length, addBlock);
  const visit = (row: number, found: Neighbors): void => {
    sums.fill(0);
    tally.reset(y[row]);
    for (let from = 0, to = 0; from < found.size; from = to) {
      tally.advance(found.rows, from, to = tieEnd(found, from));
      known.add(sums, from, to, tally.situation());
    }
    for (const r of weighted) {
      cases[r].forEach(({ k, others, trainingSize, reach }, q) => {
        const keeping = { others, trainingSize, most: k };
        sums[r * ps.length + q] = weightedLoss(
          rules[r].weights!,
          found,
          reach,
          [y, y[row], rules[r].classifies],
          keeping,
        );
      });
    }
    for (let r = 0; r < rules.length; r++) {
      for (let q = 0; q < ps.length; q++) losses![r][q][row] = sums[r * ps.length + q];
    }
  };
  return { search: new NeighborSearch(data, Math.max(...reaches)), visit };
}

function voteVisitor({ data, rules, votes }: Sweep): Visitor {
  const votings = rules.map((rule) => new Voting(rule, data.y, data.classes?.length ?? 0));
  return {
    search: new NeighborSearch(data, Math.max(...rules.map((rule) => rule.k))),
    visit: (row, found) => votings.forEach((voting, r) => voting.predict(found, votes![r], row, data.y[row])),
  };
}

const visitors = new WeakMap<Sweep, Visitor>();

export function sweepChunk(sweep: Sweep, chunk: number): void {
  if (!visitors.has(sweep)) visitors.set(sweep, sweep.losses ? lossVisitor(sweep) : voteVisitor(sweep));
  const { search, visit } = visitors.get(sweep)!;
  search.forEach(sweep.data, ...chunkBounds(sweep.data.rowCount, sweep.chunks, chunk), true, visit);
}

async function run(sweep: Omit<Sweep, "chunks">, job: Job): Promise<void> {
  const { rowCount, featureCount } = sweep.data;
  const count = Math.ceil(rowCount / (rowCount < 4096 ? 32 : 256));
  const cost = rowCount * (rowCount * featureCount / 4 + 2000 * sweep.rules.length * sweep.ps.length);
  await parallelMap({ module: import.meta.url, run: sweepChunk }, { ...sweep, chunks: count }, { count, cost }, job);
}

/** Every row's exact leave-p-out loss, for each rule and each p. */
export async function heldOutLosses(
  rules: VotingRule[],
  data: Dataset,
  ps: readonly number[],
  job: Job,
): Promise<Float64Array[][]> {
  const n = data.rowCount;
  const all = sharedFloat64(rules.length * ps.length * n);
  const losses = rules.map((_, r) =>
    ps.map((_, q) => all.subarray((r * ps.length + q) * n, (r * ps.length + q + 1) * n))
  );
  await run({ data, rules, ps, losses }, job);
  return losses;
}

/** Every row's prediction from the other rows, for each rule. */
export async function heldOutVotes(rules: VotingRule[], data: Dataset, job: Job): Promise<Predictions[]> {
  const votes = rules.map((rule) => emptyVotes(data, rule, sharedFloat64));
  await run({ data, rules, ps: [1], votes }, job);
  return votes;
}
