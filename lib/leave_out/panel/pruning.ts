import type { Random } from "../../numeric/random.ts";
import { type Partition, partitionBy, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { firmsOf, type Matches } from "./matches.ts";

/** What was left of the data after one step of pruning. */
export interface PruningStage {
  /** The step. */
  readonly stage: string;
  /** The rows left. */
  readonly rows: number;
  /** The levels left of each effect, in the order of `effects`. */
  readonly levels: readonly number[];
  /** The levels of the first effect that occur with two or more levels of the second. */
  readonly movers: number;
}

/** The graph that joins each kept worker to its firms. */
class MobilityNetwork {
  readonly kept: Uint8Array;
  /** What each step of pruning has left. */
  readonly stages: PruningStage[] = [];
  readonly #effects: number;
  readonly #matches: Matches;
  readonly #byFirm: Partition;

  constructor(matches: Matches, effects: number) {
    this.#effects = effects;
    this.#matches = matches;
    this.#byFirm = partitionBy(matches.firm, matches.firmCount);
    this.kept = new Uint8Array(matches.workerCount).fill(1);
  }

  /**
   * Tarjan's search, without recursion. Gives each vertex (workers, then firms) the first firm of its component, and
   * lists the workers that are articulation points: those whose loss would split a component.
   */
  search(): { roots: Int32Array; cuts: number[] } {
    const { workerCount: workers, firmCount, starts, worker, firm } = this.#matches;
    const byFirm = this.#byFirm;
    const size = workers + firmCount;
    const [discovered, low, next, stack, roots] = Array.from({ length: 5 }, () => new Int32Array(size));
    const cuts: number[] = [];
    next.set(starts.subarray(0, workers));
    next.set(byFirm.starts.subarray(0, firmCount), workers);

    let time = 0;
    let depth = -1;
    const visit = (v: number, root: number): void => {
      time++;
      depth++;
      discovered[v] = time;
      low[v] = time;
      roots[v] = root;
      stack[depth] = v;
    };
    for (let root = workers; root < size; root++) {
      if (!discovered[root]) visit(root, root);
      while (depth >= 0) {
        const v = stack[depth];
        const end = v < workers ? starts[v + 1] : byFirm.starts[v - workers + 1];
        if (next[v] < end) {
          const edge = next[v]++;
          const other = v < workers ? workers + firm[edge] : worker[byFirm.order[edge]];
          if (discovered[other]) low[v] = Math.min(low[v], discovered[other]);
          else if (other >= workers || this.kept[other]) visit(other, root);
          continue;
        }
        depth--;
        if (depth < 0) break;
        const parent = stack[depth];
        low[parent] = Math.min(low[parent], low[v]);
        if (parent < workers && low[v] >= discovered[parent]) cuts.push(parent);
      }
    }
    return { roots, cuts };
  }

  /** Keeps the component with the most firms, the first among equals. Returns its articulation workers. */
  keepLargest(): number[] {
    const { roots, cuts } = this.search();
    const workers = this.kept.length;
    const firms = new Int32Array(roots.length);
    let best = workers;
    for (let v = workers; v < roots.length; v++) firms[roots[v]]++;
    for (let v = workers; v < roots.length; v++) if (firms[v] > firms[best]) best = v;
    for (let g = 0; g < workers; g++) if (roots[g] !== best) this.kept[g] = 0;
    return cuts.filter((g) => this.kept[g]);
  }

  /** Drops `workers`, and goes on dropping until no worker is an articulation point. */
  dropWithArticulations(workers: readonly number[]): void {
    while (workers.length) {
      for (const g of workers) this.kept[g] = 0;
      workers = this.keepLargest();
    }
  }

  #isKeptMover(g: number): boolean {
    return this.kept[g] === 1 && firmsOf(this.#matches, g) > 1;
  }

  /**
   * The members of two-worker cuts, in linear time, when every mover has two firms and so is an edge between them.
   * Edges off a spanning tree get random labels, and a tree edge the XOR of those that cross its cut. Two edges form a
   * cut exactly when their labels agree.
   */
  #pairedEdges(movers: readonly number[], random: Random): number[] {
    const { firmCount, starts, worker, firm } = this.#matches;
    const byFirm = this.#byFirm;
    const ends = (g: number): number[] => [firm[starts[g]], firm[starts[g] + 1]];
    const reachedBy = new Map([[ends(movers[0])[0], -1]]);

    for (const j of reachedBy.keys()) {
      for (let at = byFirm.starts[j]; at < byFirm.starts[j + 1]; at++) {
        const g = worker[byFirm.order[at]];
        if (!this.#isKeptMover(g)) continue;
        for (const end of ends(g)) if (!reachedBy.has(end)) reachedBy.set(end, g);
      }
    }

    const labels = new Map<number, bigint>();
    const tree = new Set(reachedBy.values());
    const crossing = new BigUint64Array(firmCount);
    const label = (g: number, value: bigint): void => {
      labels.set(g, value);
      for (const end of ends(g)) crossing[end] ^= value;
    };
    for (const g of movers) if (!tree.has(g)) label(g, BigInt(random.bits()) << 32n | BigInt(random.bits()));
    for (const [j, g] of [...reachedBy].slice(1).reverse()) label(g, crossing[j]);
    return [...Map.groupBy(movers, (g) => labels.get(g)).values()].filter((same) => same.length > 1).flat();
  }

  /** The workers whose loss, with that of one other, would split the network. */
  async pairedCuts(job: Job): Promise<number[]> {
    const movers = [...this.kept.keys()].filter((g) => this.#isKeptMover(g));
    if (movers.length === 0) return [];
    if (movers.every((g) => firmsOf(this.#matches, g) === 2)) return this.#pairedEdges(movers, job.random("cuts"));
    const paired = new Set<number>();
    for (const [done, g] of movers.entries()) {
      await job.checkpoint();
      job.progress(done, movers.length, "pruning");
      this.kept[g] = 0;
      for (const other of this.search().cuts) paired.add(other);
      this.kept[g] = 1;
    }
    return [...paired];
  }

  recordStage(stage: string): void {
    const { workerCount, firmCount, starts, firm, sizes } = this.#matches;
    const seen = new Uint8Array(firmCount);
    let rows = 0;
    let workers = 0;

    let movers = 0;
    for (let g = 0; g < workerCount; g++) {
      if (!this.kept[g] || starts[g] === starts[g + 1]) continue;
      workers++;
      if (firmsOf(this.#matches, g) > 1) movers++;
      for (let m = starts[g]; m < starts[g + 1]; m++) {
        rows += sizes[m];
        seen[firm[m]] = 1;
      }
    }
    this.stages.push({ stage, rows, levels: [workers, sum(seen)].slice(0, this.#effects), movers });
  }
}

/** How many workers the network must be able to lose and stay connected. */
export type Pruning = "leave-one-out" | "leave-two-out";

/** Marks the workers to keep, so that every effect is still determined when any one of them is left out. */
export async function prune(
  matches: Matches,
  effects: number,
  pruning: Pruning,
  job: Job,
): Promise<{ kept: Uint8Array; stages: PruningStage[] }> {
  const network = new MobilityNetwork(matches, effects);
  network.recordStage("complete rows");
  if (effects === 2) {
    const cuts = network.keepLargest();
    network.recordStage("largest connected set");
    network.dropWithArticulations(cuts);
    network.recordStage("leave-one-out connected set");
    if (pruning === "leave-two-out") {
      while (true) {
        const paired = await network.pairedCuts(job);
        if (paired.length === 0) break;
        network.dropWithArticulations(paired);
      }
      network.recordStage("leave-two-out connected set");
    }
  }

  const least = effects === 1 && pruning === "leave-two-out" ? 3 : 2;
  for (let g = 0; g < matches.workerCount; g++) if (matches.workerSizes[g] < least) network.kept[g] = 0;
  network.recordStage(`at least ${least} rows each`);
  return network;
}
