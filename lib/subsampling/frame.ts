import type { Dataset } from "../data/dataset.ts";
import type { Sample, Sampling, Scores } from "../learners/sampling.ts";
import { countBelow, gather, type Partition, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { candidates, drawBeside, type Drawn, drawUnits, ratesOf, type SamplingDesign } from "./draw.ts";
import { HeldRows } from "./held_rows.ts";
import { samplingOf } from "./objective_sampling.ts";
import { clusterWeights, type Population, refuseGroups, weighClusters, weighRows } from "./population.ts";
import { weighScores } from "./scores.ts";
import type { Subsample } from "./variance.ts";

/** Gives the sampling scores of any rows, the user's weights included. */
export type Scoring = (rows: Dataset, job: Job) => Scores;

/** The sampling frame: the units that a learner is sampled by, and their rows, in memory or in a file. */
export class Frame {
  readonly population: Population;
  readonly sampling: Sampling;
  readonly unitCount: number;
  readonly clusters?: Partition;
  readonly failures?: Int32Array;
  /** The rows of a file that were taken or drawn, so that pooling them costs no pass. */
  readonly #held: HeldRows;

  constructor(verb: string, population: Population, sampling: Sampling = samplingOf(verb, population.learner)) {
    const { data, empty, learner } = population;
    if (!data && (sampling.units || sampling.failures || sampling.samplingScores)) {
      throw new TypeError(
        `Cannot run ${verb} on a file with ${learner.name}: it needs all rows at once; pass a Dataset`,
      );
    }
    if (!sampling.units) refuseGroups(verb, empty);
    this.population = population;
    this.sampling = sampling;
    this.clusters = data && sampling.units?.(data);
    this.failures = data && sampling.failures?.(data);
    this.unitCount = this.clusters ? this.clusters.starts.length - 1 : population.rowCount;
    this.#held = new HeldRows(empty);
  }

  /** Multiplies the scores of the units of `rows` by the user's weights, in place. */
  weigh(scores: Float64Array, rows: Dataset): Float64Array {
    return weighScores(scores, this.clusters ? clusterWeights(rows, this.clusters) : rows.weights);
  }

  /** The positions of `units` among the rows or groups of the user's data, which may have some of weight 0. */
  positionsOf(units: Int32Array): Int32Array {
    const { given } = this.population;
    if (!given) return units;
    const { groups } = given;
    if (!this.clusters || !groups) return units.map((unit) => given.kept[unit]);
    const { order, starts } = this.clusters;
    const present = Float64Array.from(new Set(groups)).sort();
    return units.map((unit) => countBelow(present, groups[given.kept[order[starts[unit]]]]));
  }

  /** Reads the rows of a sample. */
  async take(sample: Sample): Promise<Subsample> {
    if (this.population.data) return this.retake(sample);
    const rows = await this.population.take(sample.units);
    sample.units.forEach((position, row) => this.#held.add(position, rows, row));
    return weighRows(sample, rows);
  }

  /** The rows of a sample whose units have all been taken or drawn before. */
  async retake(sample: Sample): Promise<Subsample> {
    const { data } = this.population;
    if (!data) return weighRows(sample, this.#held.take(sample.units));
    if (this.clusters) return weighClusters(sample, data, this.clusters);
    return weighRows(sample, await this.population.take(sample.units));
  }

  /** Scores every unit and draws, in one pass. A file gives the same sample as its rows in memory. */
  async draw(scoring: Scoring, design: SamplingDesign, job: Job, certain?: Int32Array): Promise<Drawn> {
    const { data } = this.population;
    if (!data) return await this.#drawFromFile(scoring, design, job);
    const scores = await scoring(data, job);
    return certain
      ? drawBeside(certain, scores, design, job)
      : drawUnits({ scores, unitCount: this.unitCount }, design, job);
  }

  // More rows can only lower the rates, so a row that fails at the rates of the rows so far is dropped for good.
  async #drawFromFile(scoring: Scoring, design: SamplingDesign, job: Job): Promise<Drawn> {
    const { unitCount, population } = this;
    const waiting = new HeldRows(population.empty);
    const blockJob = job.fork("block");
    let scores: Float64Array = new Float64Array(0);
    let positions = new Int32Array(0);
    let othersTotal = 0;
    for await (const { data, firstRow } of population.blocks()) {
      const old = scores.length;
      const pooled = new Float64Array(old + data.rowCount);
      const units = new Int32Array(pooled.length);
      pooled.set(scores);
      pooled.set(await scoring(data, blockJob), old);
      units.set(positions);
      for (let row = 0; row < data.rowCount; row++) units[old + row] = firstRow + row;
      const rates = ratesOf({ scores: pooled, unitCount, othersTotal }, design);
      const places = candidates(pooled, units, rates, design, job);
      scores = gather(pooled, places);
      positions = Int32Array.from(places, (place) => units[place]);
      for (const place of places) {
        if (place >= old) waiting.add(units[place], data, place - old);
        pooled[place] = 0;
        units[place] = -1;
      }
      for (let place = 0; place < old; place++) if (units[place] >= 0) waiting.delete(units[place]);
      othersTotal += sum(pooled);
    }
    const drawn = drawUnits({ scores, positions, unitCount, othersTotal }, design, job);
    const rows = waiting.take(drawn.units);
    drawn.units.forEach((position, row) => this.#held.add(position, rows, row));
    return drawn;
  }
}
