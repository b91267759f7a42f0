import { is } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";

/** All that is needed to go on with a sequential fit, as plain JSON. Treat it as opaque. */
export interface OneStepState {
  /** Names this kind of value. */
  readonly format: "foldwise-sequential-one-step";
  /** The version of the format. */
  readonly version: 1;
  /** The learner and its coefficients, which a continuation must share. */
  readonly model: string;
  /** The rows in the data. */
  readonly rowCount: number;
  /** Whether that number is judged from the size of a file. */
  readonly isEstimate?: boolean;
  /** The seed that places the runs. */
  readonly seed: number;
  /** The rows in a run. */
  readonly size: number;
  /** Whether runs may overlap. */
  readonly overlap: boolean;
  /** How each run is used. */
  readonly method: "one-step" | "one-shot";
  /** The point that the features are centred on. */
  readonly center?: readonly number[];
  /** The coefficients that the runs do not determine. */
  readonly aliased: readonly number[];
  /** Each usable run's estimate, in centred coordinates. */
  readonly steps: readonly (readonly number[])[];
  /** The column means and variances of every run that was read. */
  readonly profiles: readonly { readonly means: readonly number[]; readonly variances: readonly number[] }[];
}

const numbers = is.listOf(is.number, 0);

// A count from probes of a file is seldom off by more than a few percent.
const ESTIMATE_SLACK = 0.2;

/** Checks a saved state, or the result that holds one, against the fit that is to go on from it. */
export function checkedState(
  resume: object,
  { isEstimate, ...expected }: Partial<OneStepState> & Pick<OneStepState, "rowCount">,
): OneStepState {
  const state = ("state" in resume ? resume.state : resume) as OneStepState | undefined;
  if (state?.format !== "foldwise-sequential-one-step") {
    throw new TypeError(`Cannot resume from ${quote(resume)}: pass a result of sequentialOneStep, or its "state"`);
  }
  if (state.version !== 1) {
    throw new RangeError(`Cannot resume from a state of version ${quote(state.version)}: upgrade foldwise`);
  }
  const whole = is.listOf(numbers).accepts(state.steps) &&
    state.steps.every((step) => step.length === state.steps[0].length) &&
    is.integer(1).accepts(state.size) && is.integer(0).accepts(state.seed) && numbers.accepts(state.aliased) &&
    numbers.accepts(state.center ?? []) && is.listOf(is.object, state.steps.length).accepts(state.profiles);
  if (!whole) throw new RangeError("Cannot resume from a damaged state: pass it as sequentialOneStep gave it");
  const isNear = (isEstimate || state.isEstimate) && Math.abs(state.rowCount / expected.rowCount - 1) < ESTIMATE_SLACK;
  for (const [name, value] of Object.entries(expected)) {
    const saved = state[name as keyof OneStepState];
    if (value === undefined || value === saved || name === "rowCount" && isNear) continue;
    throw new RangeError(
      `Cannot resume with another ${name}: it was ${quote(saved)} and is now ${quote(value)}; ` +
        "keep the learner, the data and the settings of the earlier fit",
    );
  }
  return state;
}
