import type { Matrix } from "../../numeric/matrix.ts";
import { multiplySparse, type SparseMatrix } from "../../numeric/sparse.ts";
import type { Job } from "../../runtime/job.ts";
import { counted, quote } from "../../runtime/text.ts";
import { type Outcome, type Prepared, withStandardErrors } from "../quadratic/analysis.ts";
import { complementBlocks } from "../quadratic/cluster_blocks.ts";
import type { Design, Solver } from "../quadratic/design.ts";
import { exactLeverages, type Problem } from "../quadratic/leverages.ts";
import { projectedLeverages } from "../quadratic/projections.ts";
import type { Predictors } from "../quadratic/split_sample.ts";
import { type Controls, prepareControls, scaledMeans } from "./controls.ts";
import { contrastDesign, firmSolver, matchDesign, rowDesign, twoWayForms, varianceForm } from "./designs.ts";
import { contrastBlocks, matchResiduals, twoWayDiagonals, varianceKernel } from "./exact_blocks.ts";
import { collapse, firmsOf, type Matches, totalsBy } from "./matches.ts";
import { convergenceOf, type LeaveOutVarianceOptions } from "./options.ts";
import type { Panel } from "./panel.ts";
import { groupPredictors, pathPredictors } from "./predictors.ts";

/** What is left out at a time. */
export type LeftOut = NonNullable<LeaveOutVarianceOptions["leaveOut"]>;

/** One way to cast a panel as units that are left out. */
export interface Route {
  readonly problem: Problem;
  /** For each effect whose variance is a form, in order: the coefficient of its first level. */
  readonly offsets: ReadonlyMap<number, number>;
  /** The blocks of M, and of each form's B, given the inverse of the firms' Laplacian. */
  exactBlocks(inverse: Matrix): [Float64Array, Float64Array[]];
  outcome(rows: Float64Array): Outcome;
  predictors?(job: Job): Predictors | Promise<Predictors>;
}

/** Units are matches. Rows stand alone within all of them, or only within those of stayers, which cannot be left out. */
export function pooledMatches(
  matches: Matches,
  leaveOut: LeftOut,
): { pooled: Float64Array; outcome: Route["outcome"] } {
  const pooled = matches.sizes.map((size, m) =>
    leaveOut === "row" || firmsOf(matches, matches.worker[m]) === 1 ? size - 1 : 0
  );
  const outcome = (rows: Float64Array): Outcome => {
    const { means, within } = collapse(matches, rows);
    for (let m = 0; m < pooled.length; m++) if (pooled[m] === 0) within[m] = 0;
    return { y: scaledMeans(matches, means), within };
  };
  return { pooled, outcome };
}

function oneWayRoute(matches: Matches, design: Design, byRow: boolean): Route {
  const { sizes, ofRow } = matches;
  const n = ofRow.length;
  const forms = varianceForm(sizes);
  const offsets = new Map([[0, 0]]);
  if (!byRow) {
    const { pooled, outcome } = pooledMatches(matches, "row");
    const diagonal = sizes.map((size) => (1 - size / n) / n);
    return {
      problem: { design, forms, pooled },
      offsets,
      outcome,
      exactBlocks: () => [new Float64Array(sizes.length), [diagonal]],
    };
  }
  const own = Float64Array.from(ofRow, (g) => 1 / sizes[g]);
  return {
    problem: { design: rowDesign(matches), forms },
    offsets,
    exactBlocks: () => [own.map((leverage) => 1 - leverage), [own.map((leverage) => (leverage - 1 / n) / n)]],
    outcome: (y) => ({ y }),
    predictors: () => groupPredictors(ofRow, sizes.length),
  };
}

function matchRoute(matches: Matches, design: Design, leaveOut: LeftOut): Route {
  const { pooled, outcome } = pooledMatches(matches, leaveOut);
  return {
    problem: { design, forms: twoWayForms(matches), pooled },
    offsets: new Map([[0, 0], [1, matches.workerCount]]),
    exactBlocks: (inverse) => [matchResiduals(matches, inverse), twoWayDiagonals(matches, inverse)],
    outcome,
  };
}

function workerRoute(matches: Matches, firms: Solver): Route {
  const { design, contrasts } = contrastDesign(matches, firms);
  const forms = varianceForm(totalsBy(matches.firm, matches.firmCount, matches.sizes));
  return {
    problem: { design, forms },
    offsets: new Map([[1, 0]]),
    exactBlocks: (inverse) => [
      complementBlocks(design, contrastBlocks(design, inverse)),
      [contrastBlocks(design, varianceKernel(inverse, forms.shares))],
    ],
    outcome: (rows) => ({ y: multiplySparse(contrasts, collapse(matches, rows).means) }),
    predictors: design.clusters ? undefined : (job) => pathPredictors(design.x as SparseMatrix, job),
  };
}

// The split-sample variance takes time and memory quadratic in the number of units.
const MOST_SPLIT_UNITS = 5000;

function checkSplit({ problem, predictors }: Route, exact: boolean): void {
  const units = problem.design.x.rows;
  const cause = !predictors
    ? `they need one effect, or "leaveOut" set to "worker" and no mover with more than two firms`
    : !exact
    ? `they need "method" set to "exact"`
    : units > MOST_SPLIT_UNITS &&
      `they weigh every pair of ${counted(units, "observation")}, and the limit is ${MOST_SPLIT_UNITS}`;
  if (cause) {
    throw new RangeError(`Cannot give split-sample standard errors: ${cause}; set "standardErrors" to "smoothed"`);
  }
}

/** Everything about a panel that does not depend on the outcome. */
export interface Plan {
  readonly panel: Panel;
  /** The design of matches, which gives the effects whatever is left out. */
  readonly levels: Design;
  readonly route: Route;
  readonly prepared: Prepared;
  readonly controls?: Controls;
  readonly leaveOut: LeftOut;
  readonly method: "exact" | "random-projection";
  readonly level: number;
  readonly center: boolean;
  readonly warnings: readonly string[];
}

/** Leverages for a problem: exact if the firms' Laplacian has been inverted or there is none, or else projected. */
export async function prepareRoute(
  { problem, exactBlocks }: Pick<Route, "problem" | "exactBlocks">,
  firms: Solver | undefined,
  { replicates = 200 }: { readonly replicates?: number },
  job: Job,
): Promise<Prepared> {
  await job.checkpoint();
  if (firms?.kind === "laplacian") return { problem, leverages: await projectedLeverages(problem, replicates, job) };
  return { problem, leverages: exactLeverages(problem, ...exactBlocks((firms as { inverse: Matrix })?.inverse)) };
}

export async function planPanel(panel: Panel, options: LeaveOutVarianceOptions, job: Job): Promise<Plan> {
  const { matches, effects } = panel;
  const twoWay = effects.length === 2;
  const { leaveOut = twoWay ? "match" : "row", standardErrors = "smoothed", level = 0.95, center = true } = options;
  if (!twoWay && leaveOut !== "row") {
    throw new RangeError(
      `Cannot leave out a ${leaveOut} with one effect: nothing would be left to estimate its ${quote(effects[0])} ` +
        `effect from; set "leaveOut" to "row"`,
    );
  }
  const firms = twoWay ? firmSolver(matches, convergenceOf(options, matches.firmCount)) : undefined;
  const levels = matchDesign(matches, firms);
  const split = standardErrors === "split-sample";
  const method = firms?.kind === "laplacian" ? "random-projection" : "exact";
  const route = !firms
    ? oneWayRoute(matches, levels, split)
    : leaveOut === "worker"
    ? workerRoute(matches, firms)
    : matchRoute(matches, levels, leaveOut);
  if (split) checkSplit(route, method === "exact");
  const controls = options.controls?.length ? await prepareControls(panel, levels, options.controls, job) : undefined;
  let prepared = await prepareRoute(route, firms, options, job);
  if (standardErrors !== "none") {
    prepared = await withStandardErrors(prepared, job, split ? await route.predictors!(job) : undefined);
  }
  return { panel, levels, route, prepared, controls, leaveOut, method, level, center, warnings: job.warnings };
}
