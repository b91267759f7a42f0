import type { Label } from "../../data/column.ts";
import { SparseBuilder } from "../../numeric/sparse.ts";
import { centered, concatenate, gather, joined, mean, range, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import type { Convergence, LeaveOutDesign, SparseDesign } from "../quadratic/design.ts";
import { correlationOf, type LeaveOutEstimate } from "../quadratic/estimate.ts";
import { fitOutcome, pointEstimate } from "../quadratic/fit.ts";
import { manyRestrictionsStatistic, testResult } from "../quadratic/restrictions.ts";
import { firmSolver, matchDesign, varianceForm } from "./designs.ts";
import { EffectComparison } from "./effect_comparison.ts";
import { firmVarianceDiagonal, matchResiduals } from "./exact_blocks.ts";
import { findMatches, type Matches } from "./matches.ts";
import { convergenceOf, type PanelOptions } from "./options.ts";
import { type Panel, readTarget } from "./panel.ts";
import { type LeftOut, matchScheme, prepareLeverages } from "./plan.ts";

interface ComparisonSetup {
  readonly leaveOut: LeftOut;
  readonly options: PanelOptions;
  readonly convergence?: Convergence;
  readonly job: Job;
}

interface GroupFit {
  readonly design: SparseDesign;
  /** The diagonal of M. */
  readonly residual: Float64Array;
  readonly effects: Float64Array;
  readonly variance: LeaveOutEstimate;
}

/** One group's fit, with the variance of its firm effects under `weights`. */
async function fitGroup(
  { matches }: Panel,
  y: Float64Array,
  weights: Float64Array,
  setup: ComparisonSetup,
): Promise<GroupFit> {
  const firms = firmSolver(matches, setup.convergence);
  const design = matchDesign(matches, firms);
  const forms = varianceForm(weights, matches.workerCount);
  const scheme = matchScheme(matches, setup.leaveOut, design, forms, (inverse) => [
    matchResiduals(matches, inverse),
    [firmVarianceDiagonal(matches, inverse, forms.shares)],
  ]);
  const prepared = await prepareLeverages(scheme, firms, setup.options, setup.job);
  const fitted = fitOutcome(prepared, scheme.outcome(y));
  return {
    design,
    residual: prepared.leverages.residual,
    effects: centered(fitted.coefficients.subarray(matches.workerCount), weights),
    variance: pointEstimate(prepared, 0, fitted, 0),
  };
}

/** Both groups as one panel with common firms. Its matches are the first group's, then the second's. */
function poolPanels(panels: readonly Panel[], firmCodes: readonly Int32Array[], firmCount: number): Matches {
  const [first, second] = panels.map(({ matches }) => matches.workerCount);
  const workers = panels.map(({ matches: { ofRow, worker } }, k) => ofRow.map((m) => k * first + worker[m]));
  const firms = panels.map(({ matches: { ofRow, firm } }, k) => ofRow.map((m) => firmCodes[k][firm[m]]));
  const [workerOfRow, firmOfRow] = [workers, firms].map((parts) => concatenate(parts, (n) => new Int32Array(n)));
  return findMatches({ codes: workerOfRow, count: first + second }, { codes: firmOfRow, count: firmCount });
}

/** The design that has these two as its diagonal blocks. */
function blockDiagonal(first: SparseDesign, second: SparseDesign): LeaveOutDesign {
  const builder = new SparseBuilder();
  const firstSize = first.x.columns;
  for (const [k, { rows, starts, indices, values }] of [first.x, second.x].entries()) {
    for (let i = 0; i < rows; i++) {
      for (let at = starts[i]; at < starts[i + 1]; at++) builder.add(indices[at] + k * firstSize, values[at]);
      builder.endRow();
    }
  }
  const solver = { kind: "stacked", first: first.solver, second: second.solver, firstSize } as const;
  return { x: builder.finish(firstSize + second.x.columns), solver };
}

/** The statistic for the `count` restrictions that the pooled model puts on the two separate ones. */
async function equalityStatistic(
  matches: Matches,
  [first, second]: readonly GroupFit[],
  y: Float64Array,
  count: number,
  { leaveOut, options, convergence, job }: ComparisonSetup,
): Promise<number> {
  const firms = firmSolver(matches, convergence);
  const forms = { kind: "restriction", restricted: matchDesign(matches, firms), count } as const;
  const residual = joined(first.residual, second.residual);
  const scheme = matchScheme(matches, leaveOut, blockDiagonal(first.design, second.design), forms, (inverse) => [
    residual,
    [matchResiduals(matches, inverse).map((restricted, m) => (restricted - residual[m]) / count)],
  ]);
  const prepared = await prepareLeverages(scheme, firms, options, job);
  return manyRestrictionsStatistic(prepared, fitOutcome(prepared, scheme.outcome(y)), count, job);
}

/** Compares the firm effects of two panels, one for each of `groups`. */
export async function compareGroups(
  groups: readonly Label[],
  panels: readonly Panel[],
  target: string,
  leaveOut: LeftOut,
  options: PanelOptions,
  job: Job,
): Promise<EffectComparison> {
  // The firms of both groups get common codes, of which the first group's are its own.
  const [firstLabels, secondLabels] = panels.map(({ labels }) => labels[1]);
  const allLabels = [...new Set([...firstLabels, ...secondLabels])];
  const codeOf = new Map(allLabels.map((label, j) => [label, j]));
  const firmCodes = [range(firstLabels.length), Int32Array.from(secondLabels, (label) => codeOf.get(label)!)];
  const placeInSecond = new Int32Array(allLabels.length).fill(-1);
  for (const [place, j] of firmCodes[1].entries()) placeInSecond[j] = place;
  const shared = firmCodes[0].filter((j) => placeInSecond[j] >= 0);
  if (shared.length < 2) {
    throw new RangeError(
      `Cannot compare the groups: after pruning they share ${counted(shared.length, "firm")}; at least 2 are needed`,
    );
  }

  const combined = poolPanels(panels, firmCodes, allLabels.length);
  const weights = new Float64Array(allLabels.length);
  for (const j of shared) weights[j] = combined.firmSizes[j];
  const setup = { leaveOut, options, convergence: convergenceOf(options, allLabels.length), job };
  const outcomes = panels.map((panel) => centered(readTarget(panel, target)));
  const fits = [];
  for (const [k, panel] of panels.entries()) {
    fits.push(await fitGroup(panel, outcomes[k], gather(weights, firmCodes[k]), { ...setup, job: job.fork(k) }));
  }

  const first = gather(fits[0].effects, shared);
  const second = gather(fits[1].effects, gather(placeInSecond, shared));
  // The groups' errors are independent, so the plug-in covariance is unbiased already.
  const covariance = mean(first.map((value, j) => value * second[j]), gather(weights, shared));
  const [a, b] = fits.map(({ variance }) => variance);
  if (a.leaveOut <= 0 || b.leaveOut <= 0) {
    job.warn("A group's leave-out variance is not positive, so a ratio to it is undefined");
  }
  const ratioWith = ({ leaveOut, plugIn }: LeaveOutEstimate): EffectComparison["slope"] => ({
    leaveOut: correlationOf(covariance, a.leaveOut, leaveOut),
    plugIn: correlationOf(covariance, a.plugIn, plugIn),
  });

  const restrictions = shared.length - 1;
  const statistic = await equalityStatistic(combined, fits, joined(...outcomes), restrictions, setup);
  const exact = !setup.convergence;
  return new EffectComparison({
    groups,
    labels: Array.from(shared, (j) => allLabels[j]),
    effects: [toArray(first), toArray(second)],
    slope: ratioWith(a),
    correlation: ratioWith(b),
    test: testResult({ restrictions, statistic, method: "many-restrictions", exact, warnings: [] }),
    method: exact ? "exact" : "random-projection",
    exact,
    warnings: job.warnings,
  });
}
