import type { Dataset } from "../data/dataset.ts";
import { concatenate, gather, joined, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { chunkBounds, parallelMap } from "../runtime/parallel.ts";
import { candidates, type Drawn, drawUnits, type SamplingDesign } from "./draw.ts";
import { pilotRates, type Rates } from "./probabilities.ts";
import { scoreInto, type Scorer, scoringWorkload } from "./scores.ts";

interface ScreeningInput {
  readonly scorer: Scorer;
  readonly data: Dataset;
  readonly count: number;
  /** Rates that the exact ones are unlikely to pass. */
  readonly upperRates: Rates;
  readonly design: SamplingDesign;
}

// Screening saves memory only if few units are drawn.
const LEAST_UNITS_PER_DRAW = 20;

const buffers = new WeakMap<ScreeningInput, Float64Array>();

/** Four running sums do not wait on each other, as one does on itself. */
function totalOf(values: Float64Array): number {
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let i = 0;
  for (; i + 3 < values.length; i += 4) {
    a += values[i];
    b += values[i + 1];
    c += values[i + 2];
    d += values[i + 3];
  }
  return a + b + c + d + sum(values.subarray(i));
}

export function screenChunk(
  input: ScreeningInput,
  chunk: number,
  job: Job,
): { scores: Float64Array; positions: Int32Array; othersTotal: number } {
  const { scorer, data, count, upperRates, design } = input;
  const [from, to] = chunkBounds(data.rowCount, count, chunk);
  const buffer = buffers.get(input) ?? new Float64Array(Math.ceil(data.rowCount / count));
  buffers.set(input, buffer);
  const all = scoreInto(scorer, data.slice(from, to), buffer.subarray(0, to - from));
  const places = candidates(all, from, upperRates, design, job);
  const scores = gather(all, places);
  for (const place of places) all[place] = 0;
  return { scores, positions: Int32Array.from(places).map((place) => from + place), othersTotal: totalOf(all) };
}

/**
 * Draws a small share of many rows without storing a score for each: the threads keep only the rows that twice the
 * pilot's rates would draw. The sample is the one that all the scores give. In the rare case that the exact rates turn
 * out higher, or if the share is not small, there is no answer.
 */
export async function drawByScreening(
  scorer: Scorer,
  data: Dataset,
  pilot: { readonly scores: Float64Array; readonly weights: Float64Array },
  design: SamplingDesign,
  job: Job,
): Promise<Drawn | undefined> {
  const unitCount = data.rowCount;
  const workload = scoringWorkload(scorer, data);
  if (workload.count < 2 || design.size > unitCount / LEAST_UNITS_PER_DRAW) return undefined;
  const upperRates = design.rates ??
    pilotRates({ ...pilot, unitCount }, 2 * design.size, design.uniformShare, Infinity);
  const input = { scorer, data, count: workload.count, upperRates, design };
  const parts = await parallelMap({ module: import.meta.url, run: screenChunk }, input, workload, job);
  const scores = joined(...parts.map((part) => part.scores));
  const positions = concatenate(parts.map((part) => part.positions), (length) => new Int32Array(length));
  const othersTotal = sum(parts.map((part) => part.othersTotal));
  const drawn = drawUnits({ scores, positions, othersTotal, unitCount }, design, job);
  return drawn.rates.slope <= upperRates.slope && drawn.rates.floor <= upperRates.floor ? drawn : undefined;
}
