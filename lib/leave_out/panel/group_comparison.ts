import type { Label } from "../../data/column.ts";
import type { Fields } from "../../display/result.ts";
import { SparseBuilder, type SparseMatrix } from "../../numeric/sparse.ts";
import { gather, mean, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import { fitOutcome, pointEstimate, type Prepared } from "../quadratic/analysis.ts";
import { type Convergence, type Design, joined } from "../quadratic/design.ts";
import { manyRestrictionsStatistic, testResult } from "../quadratic/restrictions.ts";
import type { EffectComparison } from "./compare_effects.ts";
import { firmSolver, matchDesign, varianceForm } from "./designs.ts";
import { firmVarianceDiagonal, matchResiduals } from "./exact_blocks.ts";
import { findMatches, type Matches, totalsBy } from "./matches.ts";
import { convergenceOf, type PanelOptions } from "./options.ts";
import { type Panel, readTarget } from "./panel.ts";
import { type LeftOut, pooledMatches, prepareRoute } from "./plan.ts";

interface Setup {
  readonly leaveOut: LeftOut;
  readonly options: PanelOptions;
  readonly convergence?: Convergence;
  readonly job: Job;
}

/** One group's fit, with the variance of its firm effects under `weights`. */
async function fitGroup({ matches }: Panel, y: Float64Array, weights: Float64Array, setup: Setup) {
  const firms = firmSolver(matches, setup.convergence);
  const forms = varianceForm(weights, matches.workerCount);
  const { pooled, outcome } = pooledMatches(matches, setup.leaveOut);
  const prepared = await prepareRoute(
    {
      problem: { design: matchDesign(matches, firms), forms, pooled },
      exactBlocks: (
        inverse,
      ) => [matchResiduals(matches, inverse), [firmVarianceDiagonal(matches, inverse, forms.shares)]],
    },
    firms,
    setup.options,
    setup.job,
  );
  const fitted = fitOutcome(prepared, outcome(y));
  const effects = fitted.coefficients.subarray(matches.workerCount);
  const level = mean(effects, weights);
  return { prepared, effects: effects.map((value) => value - level), variance: pointEstimate(prepared, 0, fitted, 0) };
}

/** Both groups as one panel with common firms. Its matches are the first group's, then the second's. */
function poolPanels(panels: readonly Panel[], firmCodes: ReadonlyMap<Label, number>): Matches {
  const length = panels[0].rows.length + panels[1].rows.length;
  const workers = new Int32Array(length);
  const firms = new Int32Array(length);
  let row = 0;
  let count = 0;
  for (const { matches, labels } of panels) {
    for (const m of matches.ofRow) {
      workers[row] = count + matches.worker[m];
      firms[row++] = firmCodes.get(labels[1][matches.firm[m]])!;
    }
    count += matches.workerCount;
  }
  return findMatches({ codes: workers, count }, { codes: firms, count: firmCodes.size });
}

function stack([first, second]: readonly Design[]): Design {
  const builder = new SparseBuilder();
  const firstSize = first.x.columns;
  [first.x, second.x].forEach((x, k) => {
    const { rows, starts, indices, values } = x as SparseMatrix;
    for (let i = 0; i < rows; i++) {
      for (let at = starts[i]; at < starts[i + 1]; at++) builder.add(indices[at] + k * firstSize, values[at]);
      builder.endRow();
    }
  });
  const solver = { kind: "stacked", first: first.solver, second: second.solver, firstSize } as const;
  return { x: builder.finish(firstSize + second.x.columns), solver };
}

/** The statistic for the `count` restrictions that the pooled model puts on the two separate ones. */
async function equalityStatistic(
  matches: Matches,
  parts: readonly Prepared[],
  y: Float64Array,
  count: number,
  setup: Setup,
): Promise<number> {
  const firms = firmSolver(matches, setup.convergence);
  const { pooled, outcome } = pooledMatches(matches, setup.leaveOut);
  const forms = { kind: "restriction", restricted: matchDesign(matches, firms), count } as const;
  const residual = joined(parts[0].leverages.residual, parts[1].leverages.residual);
  const prepared = await prepareRoute(
    {
      problem: { design: stack(parts.map(({ problem }) => problem.design)), forms, pooled },
      exactBlocks: (
        inverse,
      ) => [residual, [matchResiduals(matches, inverse).map((own, m) => (own - residual[m]) / count)]],
    },
    firms,
    setup.options,
    setup.job,
  );
  return manyRestrictionsStatistic(prepared, fitOutcome(prepared, outcome(y)), count, setup.job);
}

export async function compareGroups(
  panels: readonly Panel[],
  target: string,
  leaveOut: LeftOut,
  options: PanelOptions,
  job: Job,
): Promise<Omit<Fields<EffectComparison>, "groups" | "warnings">> {
  const codesOf = (labels: Iterable<Label>): Map<Label, number> => new Map([...labels].map((label, j) => [label, j]));
  const own = panels.map(({ labels }) => codesOf(labels[1]));
  const all = codesOf(new Set(panels.flatMap(({ labels }) => labels[1])));
  const labels = panels[0].labels[1].filter((label) => own[1].has(label));
  if (labels.length < 2) {
    throw new RangeError(
      `Cannot compare the groups: after pruning they share ${counted(labels.length, "firm")}; at least 2 are needed`,
    );
  }
  const pooled = poolPanels(panels, all);
  const sizes = totalsBy(pooled.firm, pooled.firmCount, pooled.sizes);
  const weightOf = (label: Label): number => own.every((codes) => codes.has(label)) ? sizes[all.get(label)!] : 0;
  const setup = { leaveOut, options, convergence: convergenceOf(options, all.size), job };
  const outcomes = panels.map((panel) => {
    const y = readTarget(panel, target);
    const level = mean(y);
    return y.map((value) => value - level);
  });
  const fits = [];
  for (const [k, panel] of panels.entries()) {
    fits.push(
      await fitGroup(panel, outcomes[k], Float64Array.from(panel.labels[1], weightOf), { ...setup, job: job.fork(k) }),
    );
  }
  const [first, second] = fits.map(({ effects }, k) => gather(effects, labels.map((label) => own[k].get(label)!)));
  // The groups' errors are independent, so the plug-in covariance is unbiased already.
  const covariance = mean(first.map((value, j) => value * second[j]), labels.map(weightOf));
  const [a, b] = fits.map(({ variance }) => variance);
  const restrictions = labels.length - 1;
  const exact = !setup.convergence;
  const over = (x: number, y: number): number | undefined => x > 0 && y > 0 ? covariance / Math.sqrt(x * y) : undefined;
  if (a.leaveOut <= 0 || b.leaveOut <= 0) {
    job.warn("A group's leave-out variance is not positive, so a ratio to it is undefined");
  }
  const statistic = await equalityStatistic(
    pooled,
    fits.map(({ prepared }) => prepared),
    joined(outcomes[0], outcomes[1]),
    restrictions,
    setup,
  );
  return {
    labels,
    effects: [toArray(first), toArray(second)],
    slope: { leaveOut: over(a.leaveOut, a.leaveOut), plugIn: over(a.plugIn, a.plugIn) },
    correlation: { leaveOut: over(a.leaveOut, b.leaveOut), plugIn: over(a.plugIn, b.plugIn) },
    test: testResult({ restrictions, statistic, method: "many-restrictions", exact, warnings: [] }),
    method: exact ? "exact" : "random-projection",
    exact,
  };
}
