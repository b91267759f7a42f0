import type { Learner } from "../../learners/learner.ts";
import type { Model } from "../../learners/model.ts";
import { Random } from "../../numeric/random.ts";
import { linearSpace } from "../../numeric/vector.ts";
import { checkOptions, is, isList, type Rule } from "../../runtime/options.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";

/** A stretch of numbers to search. */
export interface Span {
  /** The first value. */
  readonly from: number;
  /** The last value. */
  readonly to: number;
  /**
   * With "log", values are in constant ratio.
   * @default {"linear"}
   */
  readonly scale?: "linear" | "log";
  /** How many evenly spaced values to take. By default 10, or with `trials` any value in the stretch. */
  readonly count?: number;
  /**
   * Whether to round to whole numbers.
   * @default {false}
   */
  readonly integer?: boolean;
}

/** Values for each setting, of which every combination is tried; or a list of the settings to try. */
export type Grid<Settings> =
  | { readonly [Name in keyof Settings]?: ArrayLike<Settings[Name]> | Span }
  | readonly Settings[];

/** The settings of one candidate of a grid. A span, or a list of numbers, stands for any number. */
export type SettingsOf<Given> = Given extends readonly (infer Listed)[]
  ? { -readonly [Name in keyof Listed]: Listed[Name] extends number ? number : Listed[Name] }
  : {
    -readonly [Name in keyof Given]: Given[Name] extends ArrayLike<infer Value> ? Value extends number ? number : Value
      : number;
  };

/** Settings that nothing gives a type to, as when a function of one's own is tuned with no grid. */
// deno-lint-ignore no-explicit-any
export type UntypedSettings = Record<string, any>;

/**
 * Makes a learner from settings. `lasso` and its kin have two forms: they give a `Usual` model, which predicts numbers,
 * unless a family is named.
 */
export interface LearnerMaker<Settings, Usual extends Model, General extends Model = Model> {
  /** The first form, if there are two. */
  (settings: never): Learner<unknown, Usual>;
  /** The form that takes all settings. */
  (settings: Settings): Learner<unknown, General>;
}

/** Which of these models the candidates of a grid give. */
export type ModelOfGrid<Given, Usual, General> = "family" extends keyof SettingsOf<Given> ? General : Usual;

export type AnySettings = Record<string, unknown>;

/** The rule for a `grid` option. */
export const GRID_RULE: Rule = is.either(
  is.rule("an object of lists, such as { lambda: [0.1, 1, 10] }", is.object.accepts),
  is.rule("a list of settings", is.listOf(is.object).accepts),
);

const MOST_CANDIDATES = 100_000;

/** The values of one setting: a list, or a map from [0, 1] for a stretch that is drawn from. */
type SettingValues = unknown[] | ((share: number) => number);

function checkSpan(name: string, span: Span): void {
  if (!is.object.accepts(span) || span.from === undefined || span.to === undefined) {
    throw new TypeError(
      `Cannot search ${quote(span)} for ${quote(name)}: give a non-empty list of values, or { from, to }`,
    );
  }
  const end = span.scale === "log" ? is.positive : is.number;
  checkOptions(`the span of ${quote(name)}`, span, {
    from: end,
    to: end,
    scale: is.oneOf("linear", "log"),
    count: is.integer(1, MOST_CANDIDATES),
    integer: is.boolean,
  });
}

function valuesOf(name: string, given: unknown, isDrawn: boolean): SettingValues {
  if (isList(given) && given.length) return Array.from(given);
  checkSpan(name, given as Span);
  const { from, to, scale, count, integer } = given as Span;
  const at = (share: number): number => {
    const value = scale === "log" ? from * (to / from) ** share : from + (to - from) * share;
    // Fourteen digits turn 0.30000000000000004 into 0.3.
    return integer ? Math.round(value) : Number(value.toPrecision(14));
  };
  return isDrawn && !count ? at : [...new Set(linearSpace(0, 1, count ?? 10).map(at))];
}

/** The combination at a position, with the last setting changing fastest. */
function combination(axes: [string, unknown[]][], position: number): AnySettings {
  const chosen: [string, unknown][] = [];
  for (const [name, values] of axes.toReversed()) {
    chosen.unshift([name, values[position % values.length]]);
    position = Math.floor(position / values.length);
  }
  return Object.fromEntries(chosen);
}

/** The settings to try: all of `grid` in order, or `trials` of them at random. */
export function candidatesOf(
  grid: Grid<AnySettings>,
  trials?: number,
  random = new Random(0, "trials"),
): AnySettings[] {
  const positions = (count: number): number[] => {
    const size = Math.min(count, trials ?? count);
    if (size > MOST_CANDIDATES) {
      throw new RangeError(
        `Cannot try ${counted(size, "candidate")}: the limit is ${formatNumber(MOST_CANDIDATES)}; ` +
          `set "trials" to search some of them at random`,
      );
    }
    return [...random.sample(count, size).sort()];
  };
  if (Array.isArray(grid)) return positions(grid.length).map((at) => ({ ...grid[at] }));

  const axes = Object.entries(grid).map(([name, given]) =>
    [name, valuesOf(name, given, trials !== undefined)] as const
  );
  const count = axes.reduce((product, [, axis]) => product * (Array.isArray(axis) ? axis.length : Infinity), 1);
  if (count < 2 ** 31 || !trials) return positions(count).map((at) => combination(axes as [string, unknown[]][], at));

  const draw = (axis: SettingValues): unknown =>
    Array.isArray(axis) ? axis[random.integer(axis.length)] : axis(random.uniform());
  return positions(trials).map(() => Object.fromEntries(axes.map(([name, axis]) => [name, draw(axis)])));
}
