import { incompleteBeta } from "../../../lib/numeric/special.ts";
import { Dataset, histogram, leavePOutPath } from "../../../mod.ts";
import { mean, type Random } from "./tools.ts";

const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i + 1);
const unitHistogram = ({ bins }: { bins: number }): ReturnType<typeof histogram> => histogram({ bins, range: [0, 1] });

/** The integral of the square of Beta(3, 7) / 2 + Beta(10, 5) / 2. */
const SQUARED_NORM = 1.269525;

function binChances(bins: number): number[] {
  const cdf = (x: number): number => (incompleteBeta(x, 3, 7) + incompleteBeta(x, 10, 5)) / 2;
  return upTo(bins).map((bin) => cdf(bin / bins) - cdf((bin - 1) / bins));
}

function trueLoss(sample: Float64Array, chances: readonly number[]): number {
  const bins = chances.length, shares = new Float64Array(bins);
  for (const x of sample) shares[Math.floor(x * bins)] += 1 / sample.length;
  return shares.reduce((loss, share, bin) => loss + bins * share * (share - 2 * chances[bin]), SQUARED_NORM);
}

/** For each share held out, the mean ratio of the chosen histogram's true loss to the least that any has. */
export async function lossRatios(
  n: number,
  mostBins: number,
  shares: number[],
  runs: number,
  random: Random,
): Promise<number[]> {
  const bins = upTo(mostBins),
    chances = bins.map(binChances),
    p = shares.map((share) => Math.max(1, Math.round(share * n)));
  const ratios: number[][] = [];
  for (let run = 0; run < runs; run++) {
    const sample = new Float64Array(n).map(() => random.uniform() < 0.5 ? random.beta(3, 7) : random.beta(10, 5));
    const { best } = await leavePOutPath(unitHistogram, Dataset.fromArrays(sample), { grid: { bins }, p });
    const losses = chances.map((binned) => trueLoss(sample, binned)), least = Math.min(...losses);
    ratios.push(best.map((settings) => losses[settings.bins - 1] / least));
  }
  return shares.map((_, q) => mean(ratios.map((byShare) => byShare[q])));
}

/** For each p, how often four bins are chosen when the density is a histogram of four bins. */
export async function identificationRates(n: number, p: number[], runs: number, random: Random): Promise<number[]> {
  const hits = p.map(() => 0), cumulative = [0.1, 0.5, 0.7, 1];
  for (let run = 0; run < runs; run++) {
    const sample = new Float64Array(n).map(() => {
      const u = random.uniform();
      return (cumulative.findIndex((top) => u < top) + random.uniform()) / 4;
    });
    const { best } = await leavePOutPath(unitHistogram, Dataset.fromArrays(sample), { grid: { bins: upTo(20) }, p });
    best.forEach(({ bins }, q) => hits[q] += +(bins === 4) / runs);
  }
  return hits;
}
