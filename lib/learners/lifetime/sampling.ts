import type { Dataset } from "../../data/dataset.ts";
import { diagonal, identity, type Matrix, multiplyTransposed, zeros } from "../../numeric/matrix.ts";
import type { Norm } from "../../numeric/row_norms.ts";
import type { Job } from "../../runtime/job.ts";
import { criterionNorm } from "../criterion.ts";
import type { Criterion, Sampling, WeightedFit } from "../sampling.ts";
import { type Hazard, type LifetimeFamily, naturalParameters } from "./families.ts";
import type { LifetimeState } from "./lifetime_estimate.ts";
import { entryOf, eventOf, failedRows, type SpellColumns } from "./spells.ts";

/** A pilot that has no estimate is drawn again, so the error waits until a final fit needs the state. */
interface LifetimeFit extends WeightedFit {
  readonly state: LifetimeState | RangeError;
}

function rowScores(hazard: Hazard, size: number, rows: Dataset, columns: SpellColumns): Matrix {
  const scores = zeros(rows.rowCount, size), gradient = new Float64Array(size);
  const add = (row: number, sign: number): void =>
    gradient.forEach((value, j) => scores.values[row * size + j] += sign * value);
  for (let row = 0; row < rows.rowCount; row++) {
    hazard.cumulative(rows.y[row], gradient);
    add(row, -1);
    hazard.cumulative(entryOf(rows, columns, row), gradient);
    add(row, 1);
    if (!eventOf(rows, columns, row)) continue;
    hazard.logRate(rows.y[row], gradient);
    add(row, 1);
  }
  return scores;
}

// The high word of a double, less its last 14 bits, numbers 64 even cells in each doubling of age.
const CELL_SHIFT = 14, CELLS = 48 * 64;

/**
 * A row's score is a function of its exit age plus one of its entry age. Drawing needs them only roughly, so they are
 * interpolated from a table, which spares a logarithm and an exponential for each.
 */
class AgeTable {
  /** By cell: the value at its left end and the slope, for each entry of the vector. */
  readonly values: Float64Array;
  /** How far the age last located is from the left end of its cell. */
  offset = 0;
  readonly #edges = new Float64Array(CELLS + 1);
  readonly #age = new Float64Array(1);
  readonly #words = new Int32Array(this.#age.buffer);
  readonly #first: number;
  readonly #stride: number;

  /** `at` gives the vector at an age. Ages above 16 times `oldest` are extrapolated. */
  constructor(oldest: number, at: (age: number) => Float64Array) {
    this.#age[0] = 16 * oldest;
    this.#first = Math.max(1, (this.#words[1] >> CELL_SHIFT) - CELLS);
    const vectors = Array.from(this.#edges, (_, cell) => {
      this.#words.set([0, (this.#first + cell) << CELL_SHIFT]);
      return at(this.#edges[cell] = this.#age[0]);
    });
    const stride = this.#stride = 2 * vectors[0].length;
    this.values = new Float64Array(CELLS * stride);
    for (let cell = 0; cell < CELLS; cell++) {
      vectors[cell].forEach((value, j) => {
        this.values[cell * stride + 2 * j] = value;
        this.values[cell * stride + 2 * j + 1] = (vectors[cell + 1][j] - value) /
          (this.#edges[cell + 1] - this.#edges[cell]);
      });
    }
  }

  /** Where the cell of `age` starts in `values`. */
  locate(age: number): number {
    this.#age[0] = age;
    const cell = Math.min(CELLS - 1, Math.max(0, (this.#words[1] >> CELL_SHIFT) - this.#first));
    this.offset = age - this.#edges[cell];
    return cell * this.#stride;
  }
}

/** The length of each row's score under `norm`, to about four digits. */
export function scoreLengths(
  hazard: Hazard,
  norm: Norm,
  oldest: number,
  data: Dataset,
  columns: SpellColumns,
): Float64Array {
  const gradient = new Float64Array("map" in norm ? norm.map.rows : norm.factors.length);
  const mapped = (): Float64Array =>
    "map" in norm
      ? multiplyTransposed(norm.map, gradient)
      : gradient.map((value, j) => value * Math.sqrt(norm.factors[j]));
  const width = 2 * mapped().length;
  // The first half is what surviving to an age adds, and the second what failing at it adds.
  const table = new AgeTable(oldest, (age) => {
    hazard.cumulative(age, gradient);
    const surviving = mapped().map((value) => -value);
    hazard.logRate(age, gradient);
    return Float64Array.of(...surviving, ...mapped().map((value, j) => value + surviving[j]));
  });
  const { values } = table, { y } = data, lengths = new Float64Array(y.length);
  for (let row = 0; row < y.length; row++) {
    const exit = table.locate(y[row]) + (eventOf(data, columns, row) | 0) * width, pastExit = table.offset;
    const entry = table.locate(entryOf(data, columns, row)), pastEntry = table.offset;
    let square = 0;
    for (let j = 0; j < width; j += 2) {
      const score = values[exit + j] + pastExit * values[exit + j + 1] - values[entry + j] -
        pastEntry * values[entry + j + 1];
      square += score * score;
    }
    lengths[row] = Math.sqrt(square);
  }
  return lengths;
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
    names: () => [...family.names],
    defaults: (_data, drawn) => ({
      criterion: "prediction",
      pilotSize: Math.max(100 * (size + 2), Math.round(drawn / 5)),
    }),
    failures: (data) => failedRows(data, columnsOf(data)),
    async fit(rows, job) {
      try {
        const state = await fit(rows, job), { theta, information } = state.maxima[0];
        const { values: coefficients, jacobian } = naturalParameters(theta);
        return { state, theta, information, reported: { coefficients, jacobian } };
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        return {
          state: error,
          theta: new Float64Array(size),
          information: identity(size),
          failure: "has no finite estimate",
        };
      }
    },
    scores: ({ theta }, rows) => rowScores(family.at(theta), size, rows, columnsOf(rows)),
    samplingScores(pilot, data, criterion) {
      const { state, theta } = pilot!;
      if (state instanceof RangeError) return new Float64Array(data.rowCount).fill(1);
      return scoreLengths(family.at(theta), normOf(criterion, pilot!), state.oldest, data, state.columns);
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
