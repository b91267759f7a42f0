import { evenSample } from "../../numeric/moments.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { argMin, argSort, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { passCost } from "./expansion.ts";
import { type Fitted, fullFit, predictorsAt, problemOn } from "./full_fit.ts";
import { RepairRules } from "./repair_rules.ts";
import { needsOnlyLeverages, stepEachRow } from "./row_steps.ts";
import type { HeldOutSets, Stepped } from "./sets.ts";
import { type RuleBasis, stepFrom } from "./steps.ts";

/** Fits to all rows that differ only in lambda, and what the steps from each found. */
export interface SteppedPath {
  readonly fits: readonly Fitted[];
  readonly stepped: readonly Stepped[];
  readonly sets: HeldOutSets;
}

interface ReadyPath extends SteppedPath {
  /** The penalties at lambda 1. */
  readonly unit: Penalties;
  readonly center: Float64Array;
}

/** A fit that has been stepped with its own Hessian, and each row's z' H⁻¹ z there. */
interface Anchor {
  readonly lambda: number;
  readonly basis?: RuleBasis;
  readonly variances: Float64Array;
}

/** A fit to step, with the anchors on either side of it if their variances are to stand in for its own. */
interface PathItem {
  readonly at: number;
  readonly between?: readonly [Anchor, Anchor];
  /** Room for its own variances. */
  readonly variances?: Float64Array;
}

const BATCH_ROWS = 4096;

/** Steps a fit with variances that are interpolated in lambda, and says whether every step stands as it is. */
function stepBetween(fit: Fitted, [low, high]: readonly [Anchor, Anchor], stepped: Stepped): boolean {
  const { loss, data, states } = fit;
  const rules = new RepairRules({ ...fit, ...low.basis as RuleBasis });
  const share = (loss.lambda - low.lambda) / (high.lambda - low.lambda) || 0;
  const doubts = new Float64Array(data.rowCount);
  for (let from = 0; from < data.rowCount; from += BATCH_ROWS) {
    const rows = data.slice(from, Math.min(data.rowCount, from + BATCH_ROWS));
    const variances = low.variances.slice(from, from + rows.rowCount);
    for (let i = 0; i < variances.length; i++) variances[i] += share * (high.variances[from + i] - variances[i]);
    stepEachRow(fit, rules, { from, rows, eta: predictorsAt(states, rows)[0], variances }, stepped, doubts);
  }
  const realShare = Math.max(low.basis?.realShare ?? 1, high.basis?.realShare ?? 1);
  return realShare * sum(doubts) <= rules.errorBudget && sum(stepped.repairs) === 0;
}

export async function stepItem(
  { fits, stepped, sets, unit, center, items }: ReadyPath & { readonly items: readonly PathItem[] },
  item: number,
  job: Job,
): Promise<RuleBasis | undefined> {
  const { at, between, variances } = items[item];
  if (between && stepBetween(fits[at], between, stepped[at])) return undefined;
  stepped[at].repairs.fill(0);
  return await stepFrom(fullFit(fits[at], unit, center), sets, { ...stepped[at], variances }, job);
}

function stepItems(path: ReadyPath, items: readonly PathItem[], job: Job): Promise<(RuleBasis | undefined)[]> {
  const cost = 2 * sum(items.map(({ at }) => passCost(path.fits[at])));
  const workload = { count: items.length, cost, stage: "Newton steps" };
  return parallelMap({ module: import.meta.url, run: stepItem }, { ...path, items }, workload, job);
}

// Interpolating between variances this close errs by under a thousandth of a step.
const CLOSE_VARIANCES = 0.03;

function areClose(low: Anchor, high: Anchor): boolean {
  if (!low.basis || !high.basis) return false;
  for (let i = 0; i < low.variances.length; i++) {
    if (!(Math.abs(high.variances[i] - low.variances[i]) <= CLOSE_VARIANCES * low.variances[i])) return false;
  }
  return true;
}

/**
 * On tall data the small lambdas of a grid hardly change any row's variance. So the path is bisected, and a Hessian is
 * formed only until the variances on both sides of a lambda are close.
 */
async function stepByBisection(path: ReadyPath, job: Job): Promise<void> {
  const lambdas = path.fits.map(({ loss }) => loss.lambda);
  const order = argSort(lambdas);
  const { rowCount } = path.fits[0].data;
  const anchors: Anchor[] = [];
  const interpolated: PathItem[] = [];
  let places = [0, order.length - 1];
  let gaps = [places];
  while (places.length > 0) {
    const items = places.map((place) => ({ at: order[place], variances: sharedFloat64(rowCount) }));
    for (const [i, basis] of (await stepItems(path, items, job)).entries()) {
      anchors[places[i]] = { lambda: lambdas[items[i].at], basis, variances: items[i].variances };
    }
    places = [];
    gaps = gaps.filter(([low, high]) => high - low > 1).flatMap(([low, high]) => {
      const between = [anchors[low], anchors[high]] as const;
      if (areClose(...between)) {
        for (const at of order.subarray(low + 1, high)) interpolated.push({ at, between });
        return [];
      }
      // Variances are about linear in lambda, so it is halved, and not the count of the lambdas.
      const halfway = (between[0].lambda + between[1].lambda) / 2;
      const middle = low + 1 +
        argMin(Array.from(order.subarray(low + 1, high), (at) => Math.abs(lambdas[at] - halfway)));
      places.push(middle);
      return [[low, middle], [middle, high]];
    });
  }
  if (interpolated.length > 0) await stepItems(path, interpolated, job);
}

// With fewer rows for each feature, some steps nearly always need the Hessian for a second one.
const TALL_ROWS_PER_FEATURE = 20;

function centerOf({ loss, data }: Fitted): Float64Array {
  if (!loss.intercept) return new Float64Array(data.featureCount);
  // A net's penalties follow the spreads about the mean. Otherwise any point near it will do.
  return columnMeans(loss.penalty === "net" || data.weights ? data : evenSample(data), data.weights);
}

/** Steps every split from every fit of a path. */
export async function stepAlongPath(path: SteppedPath, job: Job): Promise<void> {
  const { fits, sets } = path;
  const [{ loss, data }] = fits;
  const { l1, l2 } = problemOn(loss, data);
  const ready = { ...path, unit: { l1, l2 }, center: centerOf(fits[0]) };
  const isTall = data.rowCount >= TALL_ROWS_PER_FEATURE * data.featureCount;
  if (isTall && fits.length > 2 && needsOnlyLeverages(fits[0], sets)) return stepByBisection(ready, job);
  await stepItems(ready, Array.from(range(fits.length), (at) => ({ at })), job);
}
