import type { Dataset } from "../data/dataset.ts";
import { gather, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { chunkBounds, parallelMap } from "../runtime/parallel.ts";
import { candidates, type Design, type Drawn, drawUnits } from "./draw.ts";
import { pilotRates, type Rates } from "./probabilities.ts";
import { scoreInto, type Scorer, scoringWorkload } from "./scores.ts";

interface Screen {
  readonly scorer: Scorer;
  readonly data: Dataset;
  readonly count: number;
  readonly generous: Rates;
  readonly design: Design;
}

const buffers = new WeakMap<Screen, Float64Array>();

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
  screen: Screen,
  chunk: number,
  job: Job,
): { scores: Float64Array; positions: Int32Array; othersTotal: number } {
  const { scorer, data, count, generous, design } = screen;
  const [from, to] = chunkBounds(data.rowCount, count, chunk);
  if (!buffers.has(screen)) buffers.set(screen, new Float64Array(Math.ceil(data.rowCount / count)));
  const all = scoreInto(scorer, data.slice(from, to), buffers.get(screen)!.subarray(0, to - from));
  const places = candidates(all, from, generous, design, job);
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
  design: Design,
  job: Job,
): Promise<Drawn | undefined> {
  const unitCount = data.rowCount;
  const workload = scoringWorkload(scorer, data);
  if (workload.count < 2 || 20 * design.size > unitCount) return undefined;
  const generous = design.rates ?? pilotRates({ ...pilot, unitCount }, 2 * design.size, design.uniformShare, Infinity);
  const screen = { scorer, data, count: workload.count, generous, design };
  const parts = await parallelMap({ module: import.meta.url, run: screenChunk }, screen, workload, job);
  const length = sum(parts.map((part) => part.scores.length));
  const scores = new Float64Array(length);
  const positions = new Int32Array(length);
  let at = 0;
  for (const part of parts) {
    scores.set(part.scores, at);
    positions.set(part.positions, at);
    at += part.scores.length;
  }
  const othersTotal = sum(parts.map((part) => part.othersTotal));
  const drawn = drawUnits({ scores, positions, othersTotal, unitCount }, design, job);
  return drawn.rates.slope <= generous.slope && drawn.rates.floor <= generous.floor ? drawn : undefined;
}
