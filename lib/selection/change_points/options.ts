import { is, type Rules } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { hasBandwidth, type SeriesKernelName } from "./kernels.ts";
import type { SegmentPenalty } from "./penalty.ts";

/** What counts as a change, and which cuts are searched. */
export interface SegmentSearchOptions<Point = never> {
  /**
   * What counts as a change: a name, or your own positive semi-definite similarity of two points.
   * @default {"gaussian"}
   */
  readonly kernel?: SeriesKernelName | ((a: Point, b: Point) => number);
  /**
   * The kernel's h. By default the median distance between points; their mean square for "exponential"; 1 for
   * "hermite".
   */
  readonly bandwidth?: number;
  /**
   * The power of the distance in the energy kernel, between 0 and 2.
   * @default {1}
   */
  readonly exponent?: number;
  /** The most segments to try; by default up to 100, or `segments`. Keep it at least twice the number you expect. */
  readonly maxSegments?: number;
  /**
   * The fewest points in a segment.
   * @default {1}
   */
  readonly minLength?: number;
}

/** How the number of segments is chosen. Give at most one of `segments`, `penalty` and `criterion`. */
export interface SegmentCountOptions extends SharedOptions {
  /** The number of segments, if you know it: one more than the number of breaks. */
  readonly segments?: number;
  /** What each segment adds to the total cost, or both constants, such as those of an earlier result. */
  readonly penalty?: number | SegmentPenalty;
  /**
   * A rule for independent points. "slope" calibrates a penalty from the data; `penaltyFactor` implies it.
   * "cross-validation" copes with noise whose level varies; `p` and `folds` imply it, and it takes over where the slope
   * cannot be read. "lebarbier" assumes constant noise.
   *
   * By default the slope chooses, but a series that drifts is cut under a model of drift, and noise is left whole.
   */
  readonly criterion?: "slope" | "cross-validation" | "lebarbier";
  /**
   * What the slope is multiplied by. Lower values, down to about 1.5, find more breaks and more false ones.
   * @default {2}
   */
  readonly penaltyFactor?: number;
  /**
   * The number of interleaved folds of cross-validation.
   * @default {5}
   */
  readonly folds?: number;
}

/** Options of {@linkcode changePoints}. */
export interface ChangePointsOptions<Point = never> extends SegmentSearchOptions<Point>, SegmentCountOptions {
  /** Scores segments by their exact leave-p-out loss, which stops breaks from gathering in noisy stretches. Try 1. */
  readonly p?: number;
  /** By default "exact" up to 30,000 points, and "low-rank" beyond or when `landmarks` is set. */
  readonly method?: "exact" | "low-rank";
  /**
   * The most features per point in the low-rank method; fewer are used if they suffice.
   * @default {32}
   */
  readonly landmarks?: number;
}

export const SEARCH_RULES: Rules<SegmentSearchOptions> = {
  kernel: is.either(
    is.oneOf("gaussian", "laplace", "energy", "linear", "chi-square", "exponential", "hermite"),
    is.function,
  ),
  bandwidth: is.between(1e-150, 1e150),
  exponent: {
    ...is.positive,
    expects: "a number between 0 and 2",
    accepts: (value) => is.positive.accepts(value) && Number(value) < 2,
  },
  maxSegments: is.integer(1),
  minLength: is.integer(1),
};

export const COUNT_RULES: Rules<Omit<SegmentCountOptions, keyof SharedOptions>> = {
  segments: is.integer(1),
  penalty: is.either(
    is.nonNegative,
    is.rule("an object { placement, perSegment } of such numbers", (value) => {
      const { placement, perSegment } = (value ?? {}) as SegmentPenalty;
      return is.nonNegative.accepts(placement) && is.nonNegative.accepts(perSegment);
    }),
  ),
  criterion: is.oneOf("slope", "cross-validation", "lebarbier"),
  penaltyFactor: is.positive,
  folds: is.integer(2),
};

/** The criterion that was asked for, or that the other options imply. */
export function criterionOf(
  { criterion, folds }: SegmentCountOptions,
  p?: number,
): Required<SegmentCountOptions>["criterion"] {
  return criterion ?? (p || folds ? "cross-validation" : "slope");
}

/** Whether the user has left the choice of a criterion to us. */
export function isDefaultCriterion({ criterion, penaltyFactor, folds }: SegmentCountOptions, p?: number): boolean {
  return [criterion, penaltyFactor, folds, p].every((option) => option === undefined);
}

/** Throws on options that contradict each other, so that none is silently ignored. */
export function checkAgreement(options: ChangePointsOptions): void {
  const { kernel = "gaussian" } = options;
  const criterion = criterionOf(options, options.p);
  const refuse = (name: keyof ChangePointsOptions, when: boolean, other: string): void => {
    if (when && options[name] !== undefined) {
      throw new RangeError(`Cannot use "${name}" with ${other}: drop one of them`);
    }
  };
  const kernelName = typeof kernel === "string" ? `the ${kernel} kernel` : "your own kernel";
  refuse("bandwidth", !hasBandwidth(kernel), kernelName);
  refuse("exponent", kernel !== "energy", kernelName);
  refuse("penalty", options.segments !== undefined, `"segments"`);
  for (const name of ["criterion", "penaltyFactor", "folds"] as const) {
    refuse(name, options.segments !== undefined, `"segments"`);
    refuse(name, options.penalty !== undefined, `"penalty"`);
  }
  refuse("penaltyFactor", criterion !== "slope", `the ${criterion} criterion`);
  refuse("folds", criterion === "lebarbier", "the lebarbier criterion");
  refuse("landmarks", options.method === "exact", "the exact method");
  refuse("p", options.method === "low-rank" || options.landmarks !== undefined, "the low-rank method");
}
