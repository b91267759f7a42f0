import type { Dataset } from "../../data/dataset.ts";
import { diagonal, identity, type Matrix, zeros } from "../../numeric/matrix.ts";
import type { Norm } from "../../numeric/row_norms.ts";
import type { Job } from "../../runtime/job.ts";
import { criterionNorm } from "../criterion.ts";
import type { Criterion, Sampling, WeightedFit } from "../sampling.ts";
import { type Hazard, type LifetimeFamily, naturalParameters } from "./families.ts";
import type { LifetimeState } from "./lifetime_estimate.ts";
import { scoreLengths } from "./score_table.ts";
import { entryOf, eventOf, failedRows, type SpellColumns } from "./spells.ts";

/** A pilot that has no estimate is drawn again, so the error waits until a final fit needs the state. */
interface LifetimeFit extends WeightedFit {
  readonly state: LifetimeState | RangeError;
}

function rowScores(hazard: Hazard, size: number, rows: Dataset, columns: SpellColumns): Matrix {
  const scores = zeros(rows.rowCount, size);
  const [exit, entry, rate] = [0, 1, 2].map(() => new Float64Array(size));
  for (let row = 0; row < rows.rowCount; row++) {
    const failed = eventOf(rows, columns, row);
    hazard.cumulative(rows.y[row], exit);
    hazard.cumulative(entryOf(rows, columns, row), entry);
    if (failed) hazard.logRate(rows.y[row], rate);
    for (let j = 0; j < size; j++) scores.values[row * size + j] = (failed ? rate[j] : 0) - exit[j] + entry[j];
  }
  return scores;
}

/** The plain gradient is in the parameters as reported, not in their logs. */
function normOf(criterion: Criterion, pilot: WeightedFit): Norm {
  if (criterion !== "L") return criterionNorm(criterion, pilot);
  return { factors: diagonal(pilot.reported!.jacobian).map((slope) => slope ** -2) };
}

export function lifetimeSampling(
  family: LifetimeFamily,
  columnsOf: (data: Dataset) => SpellColumns,
  fit: (rows: Dataset, job: Job) => Promise<LifetimeState>,
): Sampling<LifetimeState, LifetimeFit> {
  const size = family.names.length;
  return {
    weightsAreCounts: true,
    names: () => [...family.names],
    defaults: (_data, drawn) => ({
      criterion: "prediction",
      pilotSize: Math.max(100 * (size + 2), Math.round(drawn / 5)),
    }),
    failures: (data) => failedRows(data, columnsOf(data)),
    async fit(rows, job) {
      try {
        const state = await fit(rows, job);
        const { theta, information } = state.maxima[0];
        const { values: coefficients, jacobian } = naturalParameters(theta);
        return { state, theta, information, reported: { coefficients, jacobian } };
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        const failure = "has no finite estimate";
        return { state: error, theta: new Float64Array(size), information: identity(size), failure };
      }
    },
    scores: ({ theta }, rows) => rowScores(family.at(theta), size, rows, columnsOf(rows)),
    samplingScores(pilot, data, criterion) {
      if (!pilot || pilot.state instanceof RangeError) return new Float64Array(data.rowCount).fill(1);
      const { oldest, columns } = pilot.state;
      return scoreLengths(family.at(pilot.theta), normOf(criterion, pilot), oldest, data, columns);
    },
    state({ state }, inference) {
      if (!(state instanceof RangeError)) return { ...state, inference };
      if (inference.exact) throw state;
      throw new RangeError(`${state.message}. These were the drawn rows, so a larger "size" may also help`, {
        cause: state,
      });
    },
  };
}
