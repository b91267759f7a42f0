import { invertLaplacian } from "../../numeric/laplacian.ts";
import { SparseBuilder, type SparseMatrix } from "../../numeric/sparse.ts";
import { partitionBy, range, sum } from "../../numeric/vector.ts";
import { checkDenseSize } from "../../runtime/memory.ts";
import type { Convergence, LeaveOutDesign, Solver, SparseDesign } from "../quadratic/design.ts";
import type { MomentForms } from "../quadratic/forms.ts";
import { firmsOf, type Matches } from "./matches.ts";

const MOST_LINKS = 1e8;

/** The weights between firms that remain in X'X once the workers are eliminated. */
function firmLinks(matches: Matches): SparseMatrix {
  const { firmCount, starts, worker, firm, sizes, workerSizes } = matches;
  const firmPairs = sum(workerSizes.map((_, g) => firmsOf(matches, g) * (firmsOf(matches, g) - 1)));
  if (Math.min(firmCount ** 2, firmPairs) > MOST_LINKS) {
    throw new RangeError(
      `Cannot hold the links between ${firmCount} levels of the second effect: in "effects", name first the column ` +
        "whose levels each meet few of the other's, as in [worker, firm]",
    );
  }

  const byFirm = partitionBy(firm, firmCount);
  const links = new SparseBuilder();
  const row = new Float64Array(firmCount);
  for (let j = 0; j < firmCount; j++) {
    const touched: number[] = [];
    for (let at = byFirm.starts[j]; at < byFirm.starts[j + 1]; at++) {
      const match = byFirm.order[at];
      const g = worker[match];
      for (let m = starts[g]; m < starts[g + 1]; m++) {
        if (m === match) continue;
        if (row[firm[m]] === 0) touched.push(firm[m]);
        row[firm[m]] += sizes[match] * sizes[m] / workerSizes[g];
      }
    }
    for (const other of touched) {
      links.add(other, row[other]);
      row[other] = 0;
    }
    links.endRow();
  }
  return links.finish(firmCount);
}

export type FirmSolver = Solver & { kind: "inverse" | "laplacian" };

/** Solves for firm effects: by a dense inverse, or by iteration if told when to stop. */
export function firmSolver(matches: Matches, convergence?: Convergence): FirmSolver {
  if (convergence) return { kind: "laplacian", links: firmLinks(matches), ...convergence };
  const { firmCount } = matches;
  checkDenseSize(firmCount, firmCount, 4, "find exact leverages", `set "method" to "random-projection"`);
  return { kind: "inverse", inverse: invertLaplacian(firmLinks(matches)) };
}

/** One unit per match, scaled by the root of its size. The coefficients are the workers, then the firms if any. */
export function matchDesign(matches: Matches, firms?: Solver): SparseDesign {
  const { workerCount, firmCount, starts, worker, firm, sizes, workerSizes: totals } = matches;
  const x = new SparseBuilder();
  for (let m = 0; m < sizes.length; m++) {
    x.add(worker[m], Math.sqrt(sizes[m]));
    if (firms) x.add(workerCount + firm[m], Math.sqrt(sizes[m]));
    x.endRow();
  }
  if (!firms) return { x: x.finish(workerCount), solver: { kind: "diagonal", totals } };
  const values = sizes.map((size, m) => size / totals[worker[m]]);
  const shares = { rows: workerCount, columns: firmCount, starts, indices: firm, values };
  return { x: x.finish(workerCount + firmCount), solver: { kind: "two-way", totals, shares, firms } };
}

/** With one effect: one unit per row. */
export function rowDesign({ workerCount, sizes, ofRow }: Matches): LeaveOutDesign {
  const rows = ofRow.length;
  const values = new Float64Array(rows).fill(1);
  return {
    x: { rows, columns: workerCount, starts: range(rows + 1), indices: ofRow, values },
    solver: { kind: "diagonal", totals: sizes },
  };
}

/**
 * Orthonormal contrasts of each mover's match means: each match against the mean of those before it. They are free
 * of worker effects, so the coefficients are the firms alone. For two periods they are the first differences.
 */
export function contrastDesign(matches: Matches, firms: Solver): { design: SparseDesign; contrasts: SparseMatrix } {
  const { workerCount, firmCount, starts, firm, sizes } = matches;
  const builder = new SparseBuilder();
  const clusters = [0];
  let units = 0;
  for (let g = 0; g < workerCount; g++) {
    if (firmsOf(matches, g) < 2) continue;
    let before = sizes[starts[g]];
    for (let m = starts[g] + 1; m < starts[g + 1]; m++) {
      const scale = Math.sqrt(sizes[m] * before / (sizes[m] + before));
      for (let earlier = starts[g]; earlier < m; earlier++) builder.add(earlier, -scale * sizes[earlier] / before);
      builder.add(m, scale);
      builder.endRow();
      before += sizes[m];
      units++;
    }
    clusters.push(units);
  }

  const contrasts = builder.finish(sizes.length);
  const onePerMover = units === clusters.length - 1;
  const x = { ...contrasts, columns: firmCount, indices: contrasts.indices.map((m) => firm[m]) };
  return { design: { x, solver: firms, clusters: onePerMover ? undefined : new Int32Array(clusters) }, contrasts };
}

function sharesOf(weights: Float64Array): Float64Array {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** The variance of consecutive coefficients from `first` on, with these weights. */
export function varianceForm(weights: Float64Array, first = 0): MomentForms {
  return {
    kind: "moments",
    shares: sharesOf(weights),
    sides: [range(weights.length).map((j) => first + j)],
    pairs: [[0, 0]],
  };
}

/** The variance of worker effects, that of firm effects, and their covariance, over rows. */
export function twoWayForms({ workerCount, worker, firm, sizes }: Matches): MomentForms {
  const sides = [worker, firm.map((j) => workerCount + j)];
  return { kind: "moments", shares: sharesOf(sizes), sides, pairs: [[0, 0], [1, 1], [0, 1]] };
}
