import type { Dataset } from "../../data/dataset.ts";
import { deriveSeed, type Random } from "../../numeric/random.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, is, type Rules } from "../../runtime/options.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import type { SplitPlan, Splitter } from "../splitter.ts";
import { countSplits, subsetAt } from "./exhaustive.ts";
import { arrangeBy, type Strata, strataOf, strataOfUnits } from "./strata.ts";
import { checkHeldOut, splitOff, type Units, unitsOf } from "./units.ts";

/** Options of {@linkcode holdOut}. */
export interface HoldOutOptions {
  /**
   * The share of the rows to test, or of the groups if the data have groups.
   * @default {0.2}
   */
  readonly fraction?: number;
  /** The number of rows to test, or of groups, in place of `fraction`. */
  readonly size?: number;
  /**
   * Whether the test rows get their share of each class, or of each tenth of a numeric target. By default for classes.
   * A group counts as its commonest class.
   */
  readonly stratify?: boolean;
}

/** Options of {@linkcode monteCarloSplits}. */
export interface MonteCarloOptions extends HoldOutOptions {
  /**
   * How many splits to draw.
   * @default {25}
   */
  readonly splits?: number;
  /**
   * Whether no split may come twice (repeated learning-testing). Such splits are not stratified.
   * @default {false}
   */
  readonly distinct?: boolean;
}

const HOLD_OUT_RULES: Rules<HoldOutOptions> = { fraction: is.fraction, size: is.integer(1), stratify: is.boolean };

/** Evenly spaced picks from the shuffled strata: each gets its share to within one, and every unit an equal chance. */
function stratifiedSample(strata: Strata, size: number, random: Random): Int32Array {
  const { order } = arrangeBy(random.permutation(strata.codes.length), strata.codes, strata.count);
  const offset = random.integer(order.length);
  return new Int32Array(size).map((_, i) => order[Math.floor((offset + i * order.length) / size)]);
}

/** The test units of the split at a position. */
type Draw = (index: number) => Int32Array;

/** Never the same for two positions. */
function distinctDraws(units: Units, size: number, splits: number, job: Job): Draw {
  const possible = countSplits(units.count, size);
  if (splits > possible) {
    throw new RangeError(
      `Cannot draw ${formatNumber(splits)} distinct splits: there are only ${formatNumber(possible)} ways ` +
        `to hold out ${size} of ${counted(units.count, units.noun)}; ask for fewer, or use exhaustiveSplits`,
    );
  }
  if (possible < 2 ** 31) {
    const ranks = job.random("splits").sample(possible, splits);
    return (index) => subsetAt(units.count, size, ranks[index]);
  }
  const draw = (attempt: number): Int32Array => job.random("splits", attempt).sample(units.count, size);
  const attemptOfHash = new Map<number, number>();
  for (let attempt = 0; attemptOfHash.size < splits; attempt++) {
    attemptOfHash.set(draw(attempt).sort().reduce((hash, unit) => deriveSeed(hash, unit), 0), attempt);
  }
  const attempts = [...attemptOfHash.values()];
  return (index) => draw(attempts[index]);
}

function independentDraws(units: Units, size: number, rowStrata: Strata | undefined, job: Job): Draw {
  const strata = rowStrata && strataOfUnits(units, rowStrata);
  return (index) => {
    const random = job.random("splits", index);
    return strata ? stratifiedSample(strata, size, random) : random.sample(units.count, size);
  };
}

function planDraws(options: MonteCarloOptions, data: Dataset, job: Job): SplitPlan {
  const units = unitsOf(data);
  const { splits = 25, fraction = 0.2 } = options;
  const size = options.size ?? Math.max(1, Math.round(fraction * units.count));
  checkHeldOut(units, size, options.size ? "size" : "fraction");
  const draw = options.distinct
    ? distinctDraws(units, size, splits, job)
    : independentDraws(units, size, strataOf(data, options.stratify), job);
  return { count: splits, split: (index) => splitOff(units, draw(index)) };
}

function checkSize(owner: string, { fraction, size }: HoldOutOptions): void {
  if (fraction === undefined || size === undefined) return;
  throw new TypeError(`Cannot use both "fraction" and "size" in ${owner}: give one of them`);
}

/**
 * Random splits of one size, drawn independently. Unstratified, their mean risk estimates leave-p-out's with p = `size`.
 *
 * @param options How many splits, and how large their test sets are.
 * @returns A splitter for the `folds` option of a verb.
 */
export function monteCarloSplits(options: MonteCarloOptions = {}): Splitter {
  checkOptions("monteCarloSplits", options, { ...HOLD_OUT_RULES, splits: is.integer(1), distinct: is.boolean });
  checkSize("monteCarloSplits", options);
  const settings = { ...options };
  if (settings.distinct && settings.stratify) {
    throw new TypeError(`Cannot use both "distinct" and "stratify" in monteCarloSplits: give one of them`);
  }
  return portable("monteCarloSplits", [settings], {
    name: counted(settings.splits ?? 25, `${settings.distinct ? "distinct " : ""}random split`),
    plan: (data: Dataset, job: Job) => planDraws(settings, data, job),
  });
}

/**
 * One random split into training and test rows.
 *
 * @param options How large the test set is.
 * @returns A splitter for the `folds` option of a verb.
 */
export function holdOut(options: HoldOutOptions = {}): Splitter {
  checkOptions("holdOut", options, HOLD_OUT_RULES);
  checkSize("holdOut", options);
  const settings = { ...options };
  return portable("holdOut", [settings], {
    name: "hold-out",
    plan: (data: Dataset, job: Job) => planDraws({ ...settings, splits: 1 }, data, job),
  });
}

register(import.meta.url, { monteCarloSplits, holdOut });
