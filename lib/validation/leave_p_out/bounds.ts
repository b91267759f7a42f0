import type { Dataset } from "../../data/dataset.ts";
import type { DataLimits } from "../../learners/shortcuts.ts";
import { traitsOf } from "../../learners/traits.ts";
import { norm } from "../../numeric/vector.ts";
import { checkOptions, checkValue, is } from "../../runtime/options.ts";
import { formatNumber, quote } from "../../runtime/text.ts";
import { isBuiltIn } from "../metric.ts";
import type { LeavePOutRisk, LeavePOutRun } from "./risks.ts";

/** Whether the risk is a U-statistic: a plain mean of losses over independent rows that count equally. */
export function isPlainMean({ data, metric }: LeavePOutRun): boolean {
  return !data.groups && !data.weights && metric.rowLosses !== undefined;
}

/** How far the error rate can be, on average, from that of a fit to all rows, if the learner knows. */
export function biasBoundOf(run: LeavePOutRun): number | undefined {
  const { learner, data, metric, p } = run;
  if (!isPlainMean(run) || !isBuiltIn(metric)) return undefined;
  return traitsOf(learner).closedForm?.biasBound?.({ data, p, loss: metric.name });
}

function checkLimits(limits: DataLimits, data: Dataset): void {
  checkOptions("deviationBound", limits, { features: is.positive, target: is.positive });
  for (const name of ["features", "target"] as const) {
    checkValue("deviationBound", name, limits[name], is.positive);
    for (let row = 0; row < data.rowCount; row++) {
      const size = name === "target" ? Math.abs(data.y[row]) : norm(data.row(row));
      if (size > limits[name]) {
        throw new RangeError(
          `Cannot use the limit on "${name}": row ${row + 1} reaches ${formatNumber(size)}; raise it`,
        );
      }
    }
  }
}

function checkBoundable(run: LeavePOutRun, { exact, method, sampledSplits }: LeavePOutRisk): void {
  if (!isPlainMean(run)) {
    throw new RangeError(
      "Cannot bound this risk: it must be a mean of losses over rows with no groups or weights; " +
        "use crossValidate for an interval",
    );
  }
  if (exact || sampledSplits && (method === "refit" || method === "merge")) return;
  throw new RangeError(`Cannot bound a risk that the ${quote(method)} method approximates: set "method" to "refit"`);
}

/** The narrowest known bound on the distance of the risk from its expectation. It fails with at most this `chance`. */
export function deviationOf(
  run: LeavePOutRun,
  found: LeavePOutRisk,
  chance: number,
  limits?: DataLimits,
): number {
  const { learner, data, metric, p } = run;
  const { closedForm } = traitsOf(learner);
  const { sampledSplits } = found;
  const n = data.rowCount;
  checkBoundable(run, found);
  if (limits !== undefined) checkLimits(limits, data);

  const own = isBuiltIn(metric) ? closedForm?.concentration?.({ data, p, loss: metric.name, limits }) : undefined;
  const [low, high] = own?.range ?? metric.range ?? [0, Infinity];
  if (!Number.isFinite(high - low) || limits && !own?.range) {
    throw new RangeError(
      `Cannot bound the loss ${quote(metric.name)}${limits ? " from limits" : ""}: use a bounded loss such as ` +
        `"error-rate" with no limits, or give limits to the squared error of ridge with no intercept`,
    );
  }

  // Sampling the splits adds an error of its own, which takes half of the chance.
  const share = sampledSplits ? chance / 2 : chance;
  const hoeffding = (draws: number): number => (high - low) * Math.sqrt(Math.log(2 / share) / (2 * draws));
  const overData = Math.min(hoeffding(Math.floor(n / (n - p + 1))), own?.deviation(share) ?? Infinity);
  return overData + (sampledSplits ? hoeffding(sampledSplits) : 0);
}
