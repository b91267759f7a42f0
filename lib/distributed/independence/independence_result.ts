import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { normalQuantile } from "../../numeric/distributions.ts";
import { type Traffic, trafficFacts } from "../link.ts";

/** The test of one variable. */
export interface Dependence {
  /** The feature, or the features that were tested jointly. */
  readonly name: string;
  /** The mean over blocks of the unbiased squared distance covariance. It can be below 0. */
  readonly distanceCovariance: number;
  /** The distance correlation: 0 for independence, 1 for a linear relation. `null` if a side is constant. */
  readonly distanceCorrelation: number | null;
  /** Standard normal under independence, and larger the stronger the evidence. `null` if a side is constant. */
  readonly z: number | null;
  /** The one-sided p-value of `z`. */
  readonly pValue: number | null;
}

/** Tests of independence by distance covariance. */
export class IndependenceResult extends Result<IndependenceResult> implements Traffic {
  /** One test for each variable, in the order given. The p-values are not adjusted for their number. */
  declare readonly tests: readonly Dependence[];
  /** The columns that each variable was tested against. */
  declare readonly against: readonly string[];
  /** The number of blocks. */
  declare readonly blocks: number;
  /** How the variance under independence was got. */
  declare readonly method: string;
  /** Always false: the p-values come from a normal approximation. */
  declare readonly exact: boolean;
  /** Always 1: each shard reports once. */
  declare readonly rounds: number;
  /** The numbers in all requests and replies. */
  declare readonly numbersSent: number;
  /** The bytes of all requests and replies that crossed a network; 0 for local shards. */
  declare readonly bytesSent: number;

  /** The tests, the strongest dependence first. */
  override toRecords(): Row[] {
    return this.#ranked().map((test) => ({ ...test }));
  }

  #ranked(): Dependence[] {
    return this.tests.toSorted((a, b) => (b.z ?? -Number.MAX_VALUE) - (a.z ?? -Number.MAX_VALUE));
  }

  /** The z of each variable, with the 5% critical value. */
  override plot(): Chart {
    const shown = this.#ranked().slice(0, 40);
    return Chart.xy({
      title: `Dependence on ${this.against.join(", ")}`,
      subtitle: "Past the dashed line, independence is rejected at 5%",
      x: { title: "z of the distance covariance" },
      y: { title: "Variable" },
      layers: [
        { mark: "bar", x: shown.map(({ z }) => z ?? 0), y: shown.map(({ name }) => name) },
        { mark: "rule", x: [normalQuantile(0.95)], dashed: true },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `Independence of ${this.against.join(", ")}`,
      facts: { Method: this.method, Blocks: this.blocks, ...trafficFacts(this) },
      tables: [{ records: this.toRecords() }],
    };
  }
}
