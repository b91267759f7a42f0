import type { Dataset } from "../../data/dataset.ts";
import { rowStart } from "../../numeric/rows.ts";
import { is } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { shareable } from "../shareable.ts";
import { checkLength, optional, type ShardTask, VECTOR } from "../site.ts";
import { packTriangle } from "../triangle.ts";
import { type DesignRows, dOptimalRows, randomRows } from "./recruiters.ts";
import { RunningFit } from "./running_fit.ts";
import { StoppingMonitor, type StoppingRule } from "./stopping.ts";

export interface RecruitRequest extends StoppingRule {
  readonly intercept: boolean;
  readonly recruit: "random" | "d-optimal";
  readonly pilotSize: number;
  /** One scaling of the features for all shards. */
  readonly center?: Float64Array;
  readonly scale?: Float64Array;
  readonly listRows: boolean;
}

/** The fit to the rows that a shard read. */
export interface RecruitReply {
  readonly rowCount: number;
  readonly reached: boolean;
  /** The packed L of the Gram matrix L L', then L⁻¹ X'y. */
  readonly lower: Float64Array;
  readonly rotated: Float64Array;
  readonly residualSquares: number;
  readonly kept: readonly number[];
  /** Pairs of rows read and precision attained. */
  readonly trace: Float64Array;
  readonly rows?: Int32Array;
}

// The rows at which the trace begins, so that it is the same on a remote shard, which reports on no fewer.
const FIRST_TRACED_ROWS = 10;
const TRACE_GROWTH = 1.4;

function designOf(data: Dataset, { intercept, center, scale }: RecruitRequest): DesignRows {
  const { rowCount, featureCount: width, values } = data;
  const first = +intercept;
  const x = new Float64Array(first + width).fill(1);
  const read = (row: number): Float64Array => {
    const start = rowStart(data, row);
    for (let j = 0; j < width; j++) x[first + j] = (values[start + j] - (center?.[j] ?? 0)) / (scale?.[j] ?? 1);
    return x;
  };
  return { rowCount, size: x.length, read };
}

/** Reads rows one at a time until the shard's share of the precision is reached, or its rows run out. */
export const RECRUIT: ShardTask<RecruitRequest, RecruitReply> = {
  name: "recruit",
  rules: {
    precision: is.positive,
    level: is.fraction,
    share: is.between(0, 1),
    threshold: optional(is.nonNegative),
    decay: optional(is.nonNegative),
    forced: optional(is.listOf(is.integer(0), 0)),
    intercept: is.boolean,
    recruit: is.oneOf("random", "d-optimal"),
    pilotSize: is.integer(2),
    center: optional(VECTOR),
    scale: optional(VECTOR),
    listRows: is.boolean,
  },
  async run({ name, data, minRows = 0 }, request, job) {
    for (const part of ["center", "scale"] as const) checkLength(part, request[part], data.featureCount);
    checkLength("target", data.y, data.rowCount);
    const design = designOf(data, request);
    const fit = new RunningFit(design.size);
    const monitor = new StoppingMonitor(fit, request);
    const random = job.random("recruit", name);
    const least = Math.max(request.pilotSize, minRows, design.size + 1);
    if (data.rowCount < least) {
      throw shareable(
        new RangeError(`Cannot start from ${least} rows, as it has ${data.rowCount}: use fewer, larger shards`),
      );
    }
    const order = request.recruit === "random"
      ? randomRows(data.rowCount, random)
      : dOptimalRows(design, request.pilotSize, random);
    const rows: number[] = [];
    const trace: number[] = [];
    let reached = false;
    let nextTraced = Math.max(least, FIRST_TRACED_ROWS);
    for (const row of order) {
      fit.add(design.read(row), data.y[row]);
      if (request.listRows) rows.push(row);
      if (fit.rowCount % 256 === 0) await job.checkpoint();
      if (fit.rowCount < least) continue;
      const isTraced = fit.rowCount >= nextTraced || fit.rowCount === data.rowCount;
      const attained = monitor.attained(isTraced);
      reached = attained <= request.precision;
      if ((isTraced || reached) && attained < Infinity) trace.push(fit.rowCount, attained);
      if (isTraced) nextTraced *= TRACE_GROWTH;
      if (reached) break;
    }
    if (fit.unresolved() >= 0) {
      throw shareable(
        new RangeError(
          `Cannot estimate ${quote(data.featureNames[fit.unresolved() - +request.intercept])}: in this shard it is ` +
            "constant or a combination of earlier features; leave it out, or use distributedFit",
        ),
      );
    }
    return {
      rowCount: fit.rowCount,
      reached,
      lower: packTriangle(fit.factor.lower),
      rotated: fit.rotated,
      residualSquares: fit.residualSquares,
      kept: monitor.kept,
      trace: new Float64Array(trace),
      rows: request.listRows ? new Int32Array(rows) : undefined,
    };
  },
};
