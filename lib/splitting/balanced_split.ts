import type { Chart } from "../display/chart.ts";
import type { Row } from "../display/format.ts";
import { type Fields, Result } from "../display/result.ts";
import type { Summary } from "../display/summary.ts";
import { complement, toArray } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { counted, formatNumber } from "../runtime/text.ts";
import type { SplitCoordinates } from "./coordinates.ts";
import { type EnergyMethod, energyOf } from "./energy.ts";
import { joinRows } from "./sample_size.ts";
import { balanceRecords, type Scatter, scatterChart, scatterOf } from "./split_display.ts";

interface SplitDisplay {
  readonly scatter: Scatter;
  readonly balance: readonly Row[];
  readonly hasTarget: boolean;
}

const TITLES = { "twinning": "Twinned split", "support-points": "Support-point split", "given": "Given split" };

function twoDigits(value: number): string {
  return formatNumber(Number(value.toPrecision(2)));
}

/** A division of the rows, and how closely the chosen part follows the whole. Positions count from 0 and ascend. */
export class BalancedSplit extends Result<BalancedSplit> {
  /** The chosen rows. */
  declare readonly indices: readonly number[];
  /** The rows neither chosen nor excluded. */
  declare readonly rest: readonly number[];
  /** The rows that the `exclude` option set aside. */
  declare readonly excluded: readonly number[];
  /** The energy distance from the chosen rows to all rows, on standardised columns. It is 0 for a perfect match. */
  declare readonly energyDistance: number;
  /** The Monte-Carlo standard error of `energyDistance`; 0 if it is exact. */
  declare readonly energyDistanceError: number;
  /** The mean energy distance over all random choices of as many rows. */
  declare readonly randomEnergyDistance: number;
  /** The mean distance between rows. Adding it to `energyDistance` gives the "energy" of Vakayil's plots. */
  declare readonly meanDistance: number;
  /** How the rows were chosen. */
  declare readonly method: "twinning" | "support-points" | "given";
  /** Whether the distances come from all pairs of rows, and not from random projections. */
  declare readonly exact: boolean;
  readonly #display: SplitDisplay;

  /** @internal */
  constructor(fields: Fields<BalancedSplit>, display: SplitDisplay) {
    super(fields);
    this.#display = display;
  }

  /** Each row's position and its part: "chosen", "rest" or "excluded". */
  override toRecords(): Row[] {
    const records = new Array<Row>(this.#display.scatter.rowCount);
    for (const [part, rows] of Object.entries({ chosen: this.indices, rest: this.rest, excluded: this.excluded })) {
      for (const row of rows) records[row] = { row, part };
    }
    return records;
  }

  /** The first two numeric columns, with the chosen rows circled. */
  override plot(): Chart {
    const [achieved, random] = [this.energyDistance, this.randomEnergyDistance].map(twoDigits);
    return scatterChart(this.#display.scatter, TITLES[this.method], `Energy distance ${achieved}, at random ${random}`);
  }

  /** @internal */
  protected override summary(): Summary {
    const { energyDistance, energyDistanceError, randomEnergyDistance, exact } = this;
    const { scatter, balance, hasTarget } = this.#display;
    const notes = [];
    if (!exact) {
      notes.push(`The distances are estimated from random projections; set "energy" to "exact" for all pairs`);
    }
    if (hasTarget && this.method !== "given") {
      notes.push(`The target is balanced too, which can make test errors optimistic; see "balanceTarget"`);
    }
    return {
      title: `${TITLES[this.method]} of ${counted(scatter.rowCount, "row")}`,
      facts: {
        Chosen: this.indices.length,
        Rest: this.rest.length,
        Excluded: this.excluded.length || undefined,
        "Energy distance": exact ? energyDistance : `${twoDigits(energyDistance)} ± ${twoDigits(energyDistanceError)}`,
        "Of a random split": exact ? randomEnergyDistance : twoDigits(randomEnergyDistance),
        Ratio: randomEnergyDistance > 0 ? twoDigits(energyDistance / randomEnergyDistance) : undefined,
      },
      tables: balance.length ? [{ records: balance }] : [],
      notes,
    };
  }
}

/** Measures a choice of rows, given in ascending order, and wraps it. */
export async function balancedSplit(
  { points, columns, hasTarget }: SplitCoordinates,
  choice: { method: BalancedSplit["method"]; chosen: Int32Array; excluded: Int32Array; energy?: EnergyMethod },
  job: Job,
): Promise<BalancedSplit> {
  const { chosen, excluded, method } = choice;
  const count = points.rowCount;
  const size = chosen.length;
  const rest = complement(joinRows(chosen, excluded), count);
  const energy = await energyOf(points, chosen, choice.energy, job);
  const random = energy.meanDistance * (count - size) / (size * (count - 1));
  if (method === "support-points" && points.featureCount > 8 && energy.distance > 0.6 * random) {
    job.warn(`Support points gain little over a random split in ${points.featureCount} dimensions; use twin`);
  }

  const display = {
    scatter: scatterOf(columns, count, chosen),
    balance: balanceRecords(columns, chosen, rest),
    hasTarget,
  };
  return new BalancedSplit({
    indices: toArray(chosen),
    rest: toArray(rest),
    excluded: toArray(excluded),
    energyDistance: energy.distance,
    energyDistanceError: energy.error,
    randomEnergyDistance: random,
    meanDistance: energy.meanDistance,
    method,
    exact: energy.exact,
    warnings: job.warnings,
  }, display);
}
