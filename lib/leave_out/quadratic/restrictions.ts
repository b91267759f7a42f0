import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { chiSquareQuantile, chiSquareTail } from "../../numeric/distributions.ts";
import { linearSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import { type OutcomeFit, pointEstimate, type PreparedProblem } from "./fit.ts";
import { nullVariance } from "./uncertainty.ts";

/**
 * Tests that a lone form, the mean square of `count` restrictions, is zero. Its leave-out estimate over its standard
 * error tends to normal; putting it on the scale of a chi-square keeps the skew of a moderate count.
 */
export function manyRestrictionsStatistic(
  prepared: PreparedProblem,
  fitted: OutcomeFit,
  count: number,
  job: Job,
): number {
  const variance = nullVariance(prepared, fitted, job);
  if (!(variance > 0)) {
    throw new RangeError(
      "Cannot test the restrictions: the estimated error variances are not positive; pass more rows",
    );
  }
  return count + pointEstimate(prepared, 0, fitted, 0).leaveOut * Math.sqrt(2 * count / variance);
}

/** A test of linear restrictions that holds under heteroskedasticity and with many regressors. */
export class LeaveOutTest extends Result<LeaveOutTest> {
  /** The number of independent restrictions. */
  declare readonly restrictions: number;
  /** About chi-square with that many degrees of freedom, if the restrictions hold. */
  declare readonly statistic: number;
  /** The chance of so large a statistic if they hold. */
  declare readonly pValue: number;
  /** Which test was made. */
  declare readonly method: "wald" | "many-restrictions";
  /** Whether the leverages are exact. */
  declare readonly exact: boolean;

  /** The test, as one record. */
  override toRecords(): Row[] {
    return [{ method: this.method, restrictions: this.restrictions, statistic: this.statistic, pValue: this.pValue }];
  }

  /** The statistic against its distribution under the restrictions. */
  override plot(): Chart {
    const [low, high] = [0.0005, 0.9995].map((chance) => chiSquareQuantile(chance, this.restrictions));
    const x = linearSpace(low, high, 100);
    const y = x.map((value) => chiSquareTail(value, this.restrictions));
    return Chart.xy({
      title: `Test of ${counted(this.restrictions, "restriction")}`,
      x: { title: "Statistic" },
      y: { title: "Chance of a larger value" },
      layers: [{ mark: "line", name: "If they hold", x, y }, { mark: "rule", name: "Observed", x: [this.statistic] }],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `Leave-out test of ${counted(this.restrictions, "restriction")}`,
      facts: { Method: this.method, Statistic: this.statistic, "p-value": this.pValue },
    };
  }
}

export function testResult(fields: Omit<Fields<LeaveOutTest>, "pValue">): LeaveOutTest {
  return new LeaveOutTest({ ...fields, pValue: chiSquareTail(Math.max(0, fields.statistic), fields.restrictions) });
}
