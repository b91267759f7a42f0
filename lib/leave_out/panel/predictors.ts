import { cholesky, solve } from "../../numeric/cholesky.ts";
import { zeros } from "../../numeric/matrix.ts";
import { SparseBuilder, type SparseMatrix } from "../../numeric/sparse.ts";
import { type Partition, partitionBy } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Predictors } from "../quadratic/split_sample.ts";

// Larger sets predict no better, and overlap more.
const LARGEST_SET = 40;
const NEGLIGIBLE_WEIGHT = 1e-10;

/** With one effect: the next rows of a row's own group, dealt alternately to its two predictions. */
export function groupPredictors(groups: Int32Array, count: number): Predictors {
  const { order, starts } = partitionBy(groups, count);
  const builders = [new SparseBuilder(), new SparseBuilder()];
  const seen = new Int32Array(count);
  for (const g of groups) {
    const size = starts[g + 1] - starts[g];
    const others = Math.min(size - 1, 2 * LARGEST_SET);
    const place = seen[g]++;
    for (let which = 0; which < 2; which++) {
      const weight = 1 / Math.ceil((others - which) / 2);
      for (let k = which; k < others; k += 2) builders[which].add(order[starts[g] + (place + 1 + k) % size], weight);
      builders[which].endRow();
    }
  }
  return [builders[0].finish(groups.length), builders[1].finish(groups.length)];
}

/** Movers as edges between firms: edge i has the entries 2 i and 2 i + 1 of the design. */
class MoverGraph {
  readonly #x: SparseMatrix;
  readonly #byFirm: Partition;
  /** The mover whose search has last used each edge. */
  readonly #usedBy: Int32Array;
  /** The search that has last reached each firm, and the entry by which it did. */
  readonly #visit: Int32Array;
  readonly #arrival: Int32Array;
  readonly #queue: Int32Array;
  #searches = 0;

  constructor(x: SparseMatrix) {
    this.#x = x;
    this.#byFirm = partitionBy(x.indices, x.columns);
    this.#usedBy = new Int32Array(x.rows).fill(-1);
    this.#visit = new Int32Array(x.columns);
    this.#arrival = new Int32Array(x.columns);
    this.#queue = new Int32Array(x.columns);
  }

  /** A shortest path of unused edges between a mover's firms, as the entries by which it leaves each firm. */
  #shortestPath(mover: number): number[] {
    const { indices } = this.#x;
    const { order, starts } = this.#byFirm;
    const visit = this.#visit;
    const queue = this.#queue;
    const from = indices[2 * mover];
    const to = indices[2 * mover + 1];
    const search = ++this.#searches;
    visit[from] = search;
    queue[0] = from;
    for (let head = 0, tail = 1; head < tail && visit[to] !== search; head++) {
      for (let at = starts[queue[head]]; at < starts[queue[head] + 1]; at++) {
        const entry = order[at];
        const other = indices[entry ^ 1];
        if (visit[other] === search || this.#usedBy[entry >> 1] === mover) continue;
        queue[tail++] = other;
        visit[other] = search;
        this.#arrival[other] = entry;
      }
    }
    const path: number[] = [];
    for (let j = to; visit[to] === search && j !== from; j = indices[this.#arrival[j]]) path.push(this.#arrival[j]);
    return path;
  }

  /** Moves up to `most` unused movers of each step of `path` to `set`. */
  #take(mover: number, path: readonly number[], set: number[], most = LARGEST_SET / path.length): void {
    const { indices } = this.#x;
    const { order, starts } = this.#byFirm;
    for (const step of path) {
      for (let at = starts[indices[step]], taken = 0; at < starts[indices[step] + 1] && taken < most; at++) {
        const edge = order[at] >> 1;
        if (indices[order[at] ^ 1] !== indices[step ^ 1] || this.#usedBy[edge] === mover) continue;
        this.#usedBy[edge] = mover;
        set.push(edge);
        taken++;
      }
    }
  }

  /** Two disjoint sets of other movers, each of which joins this one's firms; the second may be empty. */
  supports(mover: number): number[][] {
    const sets: number[][] = [[], []];
    this.#usedBy[mover] = mover;
    const first = this.#shortestPath(mover);
    this.#take(mover, first, sets[0], 1);
    this.#take(mover, this.#shortestPath(mover), sets[1]);
    this.#take(mover, first, sets[0]);
    for (let turn = 0; sets.every((set) => set.length < LARGEST_SET); turn ^= 1) {
      const path = this.#shortestPath(mover);
      if (path.length === 0) break;
      this.#take(mover, path, sets[turn]);
    }
    return sets;
  }

  /** Adds the least-squares weights with which `set` predicts the mover. */
  addWeights(mover: number, set: readonly number[], builder: SparseBuilder): void {
    const { indices, values } = this.#x;
    const pairs = set.map((edge) => [2 * edge, 2 * edge + 1]);
    const firms = [...new Set(pairs.flat().map((entry) => indices[entry]))];
    const place = (entry: number): number => firms.indexOf(indices[entry]);
    const gram = zeros(firms.length);
    for (const pair of pairs) {
      for (const a of pair) for (const b of pair) gram.values[place(a) * gram.rows + place(b)] += values[a] * values[b];
    }

    const regressors = new Float64Array(firms.length);
    for (const entry of set.length ? [2 * mover, 2 * mover + 1] : []) regressors[place(entry)] = values[entry];
    const solution = solve(cholesky(gram), regressors);
    for (const [k, [a, b]] of pairs.entries()) {
      const weight = values[a] * solution[place(a)] + values[b] * solution[place(b)];
      if (Math.abs(weight) > NEGLIGIBLE_WEIGHT) builder.add(set[k], weight);
    }
    builder.endRow();
  }
}

/** For movers between two firms: predictions along disjoint paths of other movers. */
export async function pathPredictors(x: SparseMatrix, job: Job): Promise<Predictors> {
  const graph = new MoverGraph(x);
  const builders = [new SparseBuilder(), new SparseBuilder()];
  for (let mover = 0; mover < x.rows; mover++) {
    await job.checkpoint();
    for (const [which, set] of graph.supports(mover).entries()) graph.addWeights(mover, set, builders[which]);
  }
  return [builders[0].finish(x.rows), builders[1].finish(x.rows)];
}
