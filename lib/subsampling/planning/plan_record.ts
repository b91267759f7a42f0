import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { GeeOptions } from "../../learners/longitudinal/gee.ts";
import type { Criterion } from "../../learners/sampling.ts";
import { rowStart } from "../../numeric/rows.ts";
import { checkOptions, checkValue, is, type Rules } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { SUBSAMPLE_RULES } from "../options.ts";

/** Options of {@linkcode planSubsample}. */
export interface PlanOptions extends SharedOptions {
  /** The subjects to measure after the pilot, on average. By default a tenth of them, up to 1,000. */
  readonly size?: number;
  /** The subjects of the uniform pilot. By default a third of `size`, and at least 30. */
  readonly pilotSize?: number;
  /**
   * What the probabilities make small, in expectation over the responses.
   * @default {"A"}
   */
  readonly criterion?: Criterion;
  /**
   * The share of `size` that is spread evenly over the subjects, which bounds the weights.
   * @default {0.1}
   */
  readonly uniformShare?: number;
  /**
   * The features whose coefficients are wanted. The others may outnumber the pilot's rows, as long as few of them
   * matter: lassos on the pilot choose which to adjust for.
   */
  readonly focus?: readonly string[];
}

export const PLAN_RULES: Rules<Omit<PlanOptions, keyof SharedOptions>> = {
  size: is.integer(1),
  pilotSize: is.integer(2),
  criterion: SUBSAMPLE_RULES.criterion,
  uniformShare: is.between(0, 1),
  focus: is.listOf(is.string),
};

export type PlanSettings =
  & Required<Pick<PlanOptions, "size" | "pilotSize" | "criterion" | "uniformShare" | "seed">>
  & Pick<PlanOptions, "focus">;

/** Subjects, by their place among all of them, each with its chance of having been drawn. */
export interface Chosen {
  readonly units: readonly number[];
  readonly chances: readonly number[];
}

/** All that a plan knows, as JSON. What follows from the pilot's responses is worked out again, and not stored. */
export interface PlanRecord {
  readonly format: typeof FORMAT;
  readonly version: typeof VERSION;
  readonly learner: GeeOptions;
  readonly settings: PlanSettings;
  readonly fingerprint: string;
  readonly pilot: Chosen;
  readonly second?: {
    /** For each subject of the pilot, in the order of its rows. */
    readonly pilotResponses: readonly (readonly Label[])[];
    readonly main: Chosen;
    /** The pilot and the main sample as one. */
    readonly pooled: Chosen;
  };
  readonly warnings: readonly string[];
}

export const FORMAT = "foldwise subsample plan";
export const VERSION = 1;

/** A checksum of the covariates, the subjects and the weights, to tell when a plan meets other data than its own. */
export function fingerprintOf(data: Dataset): string {
  let low = 1;
  let high = 2;
  const absorb = (words: Int32Array, from = 0, to = words.length): void => {
    let a = low;
    let b = high;
    for (let at = from; at < to; at++) {
      a = Math.imul(a ^ a >>> 15 ^ words[at], 0x85ebca6b);
      b = Math.imul(b ^ b >>> 13, 0xc2b2ae35) + a | 0;
    }
    [low, high] = [a, b];
  };
  const wordsOf = ({ buffer, byteOffset, length }: Float64Array): Int32Array =>
    new Int32Array(buffer, byteOffset, 2 * length);
  const store = wordsOf(data.values);
  const step = data.storedRows ? 1 : data.rowCount;
  for (let row = 0; row < data.rowCount; row += step) {
    absorb(store, 2 * rowStart(data, row), 2 * (rowStart(data, row) + step * data.featureCount));
  }
  absorb(data.groups!);
  if (data.weights) absorb(wordsOf(data.weights));
  absorb(new Int32Array(new TextEncoder().encode(JSON.stringify([data.featureNames, data.groupLabels]))));
  const checksum = [low, high].map((word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
  return `${data.rowCount} rows, ${data.featureCount} features, checksum ${checksum}`;
}

/** Only claims the type, which {@linkcode readRecord} then checks. */
function parse(saved: unknown): PlanRecord | null {
  try {
    return JSON.parse(typeof saved === "string" ? saved : JSON.stringify(saved));
  } catch (cause) {
    throw new TypeError(`Cannot resume from ${quote(saved)}: it is not JSON; pass the whole text of the saved file`, {
      cause,
    });
  }
}

/** Reads a saved plan, and refuses one that is damaged, from a later version, or made for other data. */
export function readRecord(saved: unknown, data: Dataset, subjectCount: number): PlanRecord {
  const record = parse(saved);
  const owner = "the saved plan";
  if (record?.format !== FORMAT) {
    throw new TypeError(`Cannot resume from ${quote(saved)}: it is not a plan from planSubsample`);
  }
  if (record.version !== VERSION) {
    throw new RangeError(
      `Cannot read a plan of version ${quote(record.version)}: this release reads version ${VERSION}; upgrade foldwise`,
    );
  }
  const fingerprint = fingerprintOf(data);
  if (record.fingerprint !== fingerprint) {
    throw new RangeError(
      `Cannot resume the plan with these data (${fingerprint}): it was made for ${quote(record.fingerprint)}; ` +
        "pass the same rows in the same order",
    );
  }
  checkValue(owner, "learner", record.learner, is.object);
  checkValue(owner, "warnings", record.warnings, is.listOf(is.string, 0));
  const rules = { ...PLAN_RULES, seed: is.integer(0) };
  checkOptions(owner, record.settings, rules);
  for (const name of ["size", "criterion", "uniformShare", "seed"] as const) {
    checkValue(owner, name, record.settings[name], rules[name]);
  }
  const { pilot, second } = record;
  const chance = is.either(is.fraction, is.integer(1, 1));
  for (const chosen of second ? [pilot, second.main, second.pooled] : [pilot]) {
    checkValue(owner, "units", chosen?.units, is.listOf(is.integer(0, subjectCount - 1)));
    checkValue(owner, "chances", chosen.chances, is.listOf(chance, chosen.units.length));
  }
  const listPerSubject = is.listOf(is.rule("a list", Array.isArray), pilot.units.length);
  if (second) checkValue(owner, "pilotResponses", second.pilotResponses, listPerSubject);
  return record;
}
