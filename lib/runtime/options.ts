import { argMin } from "../numeric/vector.ts";
import { quote } from "./text.ts";

/** What one option may be. */
export interface Rule {
  /** Completes "set it to ...". */
  readonly expects: string;
  readonly accepts: (value: unknown) => boolean;
  /** The allowed words, for suggesting the nearest. */
  readonly words?: readonly string[];
  /** Whether some numbers are allowed, so that a refused one is out of range and not ill-typed. */
  readonly numeric?: boolean;
}

/** One rule for each option of `Options`. */
export type Rules<Options> = { readonly [Name in keyof Required<Options>]: Rule };

function numberRule(expects: string, accepts: (value: number) => boolean): Rule {
  return { expects, numeric: true, accepts: (value) => Number.isFinite(value) && accepts(value as number) };
}

function rule(expects: string, accepts: (value: unknown) => boolean): Rule {
  return { expects, accepts };
}

/** Whether `value` is an array or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> & Iterable<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value) && !(value instanceof DataView);
}

/** The rules that options are checked against. */
export const is = {
  rule,
  number: numberRule("a finite number", () => true),
  positive: numberRule("a number above 0", (value) => value > 0),
  nonNegative: numberRule("a number of at least 0", (value) => value >= 0),
  fraction: numberRule("a number between 0 and 1, both excluded", (value) => value > 0 && value < 1),
  between: (low: number, high: number): Rule =>
    numberRule(`a number from ${low} to ${high}`, (value) => value >= low && value <= high),
  integer: (least: number, most: number = Infinity): Rule =>
    numberRule(
      most === Infinity ? `a whole number of at least ${least}` : `a whole number from ${least} to ${most}`,
      (value) => Number.isSafeInteger(value) && value >= least && value <= most,
    ),
  boolean: rule("true or false", (value) => typeof value === "boolean"),
  string: rule("a string", (value) => typeof value === "string"),
  function: rule("a function", (value) => typeof value === "function"),
  object: rule("an object", (value) => typeof value === "object" && value !== null && !isList(value)),
  oneOf: (...words: string[]): Rule => ({
    expects: words.length === 1 ? quote(words[0]) : `one of ${words.map(quote).join(", ")}`,
    accepts: (value) => words.includes(value as string),
    words,
  }),
  listOf: (item: Rule, least: number = 1): Rule => ({
    expects: `a ${least > 0 ? "non-empty " : ""}list in which each entry is ${item.expects}`,
    accepts: (value) => isList(value) && value.length >= least && Array.from(value).every(item.accepts),
  }),
  either: (...rules: Rule[]): Rule => ({
    expects: rules.map((rule) => rule.expects).join(", or "),
    accepts: (value) => rules.some((rule) => rule.accepts(value)),
    words: rules.flatMap((rule) => rule.words ?? []),
    numeric: rules.some((rule) => rule.numeric),
  }),
};

/** Swapping two neighbouring letters is one edit. */
function editDistance(a: string, b: string): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const substitution = a[i] === b[j] ? 0 : 1;
      const isSwapped = i > 0 && j > 0 && a[i] === b[j - 1] && a[i - 1] === b[j];
      const bySwap = isSwapped ? twoAbove[j - 1] + 1 : Infinity;
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + substitution, bySwap));
    }
    twoAbove = above;
    above = row;
  }
  return above[b.length];
}

function plain(text: string): string {
  return text.slice(0, 64).toLowerCase().replace(/[\s_.-]/g, "");
}

/** The candidate most like `name`, ignoring case and punctuation. */
export function nearestName(name: string, candidates: readonly string[]): string | undefined {
  const distances = candidates.map((candidate) => editDistance(plain(name), plain(candidate)));
  return candidates[argMin(distances)];
}

/** What scikit-learn, R and XGBoost call our options, without case or punctuation. */
const OTHER_NAMES: Readonly<Record<string, readonly string[]>> = {
  folds: ["cv", "nfolds", "nsplits"],
  loss: ["scoring", "typemeasure"],
  seed: ["randomstate"],
  workers: ["njobs"],
  lambda: ["alpha", "penalty"],
  mix: ["alpha", "l1ratio", "mixture"],
  k: ["nneighbors", "nclusters"],
  trees: ["nestimators", "ntree", "numtrees"],
  rounds: ["nestimators", "nrounds", "maxiter"],
  learningRate: ["eta"],
  featuresPerSplit: ["mtry", "maxfeatures"],
  minLeaf: ["minsamplesleaf"],
  rowFraction: ["subsample", "baggingfraction"],
  splitNoise: ["randomstrength"],
  positive: ["poslabel"],
  unseen: ["handleunknown"],
};

/** What other tools take as an option, and where that is said here. */
const ELSEWHERE: ReadonlyMap<string, string> = new Map([
  ["classweight", "for classes that count equally, use balanced(learner)"],
  ["classweights", "for classes that count equally, use balanced(learner)"],
  ["scaleposweight", "for classes that count equally, use balanced(learner)"],
  ["threshold", "to keep a threshold, use thresholded(learner, { threshold })"],
  ["offset", "name its column in Dataset.from(table, { offset })"],
  ["sampleweight", "name their column in Dataset.from(table, { weights })"],
  ["weights", "name their column in Dataset.from(table, { weights })"],
  ["groups", "name their column in Dataset.from(table, { groups })"],
]);

/** The candidate that `name` may be a misspelling of, if any is near enough. */
function misspelledName(name: string, candidates: readonly string[]): string | undefined {
  const nearest = nearestName(name, candidates);
  if (nearest === undefined) return undefined;
  return editDistance(plain(name), plain(nearest)) <= Math.max(1, nearest.length / 3) ? nearest : undefined;
}

/** The word that `value` misspells, or else the first that it is the beginning of. */
function likelyWord(value: string, words: readonly string[]): string | undefined {
  const given = plain(value);
  return misspelledName(value, words) ?? words.find((word) => given !== "" && plain(word).startsWith(given));
}

/** The options that an unknown one may stand for: those that other tools call so, or else one of near spelling. */
function likelyOptions(unknown: string, names: readonly string[]): string[] {
  const given = plain(unknown);
  const known = names.filter((name) => Object.hasOwn(OTHER_NAMES, name) && OTHER_NAMES[name].includes(given));
  if (known.length) return known;
  const near = misspelledName(unknown, names);
  return near ? [near] : [];
}

function unknownOption(owner: string, unknown: string, names: readonly string[]): TypeError {
  const start = `Unknown option ${quote(unknown)} of ${owner}`;
  const likely = likelyOptions(unknown, names).map(quote).join(" or ");
  const elsewhere = ELSEWHERE.get(plain(unknown));
  const known = names.length ? `the options are ${names.join(", ")}` : "it takes no options";
  if (likely) return new TypeError(`${start}: did you mean ${likely}? The options are ${names.join(", ")}`);
  return new TypeError(`${start}: ${known}${elsewhere ? `; ${elsewhere}` : ""}`);
}

/** Throws unless `value`, the option or argument `name` of `owner`, follows `rule`. */
export function checkValue(owner: string, name: string, value: unknown, rule: Rule): void {
  if (rule.accepts(value)) return;
  const { words = [] } = rule;
  const isWord = typeof value === "string" && words.length > 0;
  const near = isWord ? likelyWord(value, words) : undefined;
  const Failure = isWord || rule.numeric && typeof value === "number" ? RangeError : TypeError;
  throw new Failure(
    `Cannot use ${quote(value)} as "${name}" of ${owner}: set it to ${rule.expects}` +
      (near ? ` (did you mean ${quote(near)}?)` : ""),
  );
}

/** Throws on an unknown or ill-typed option, as notebook cells are not type-checked. `undefined` means the default. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  rules: NoInfer<Rules<Options>>,
): void {
  const names = Object.keys(rules);
  if (!is.object.accepts(options)) {
    const example = names.length ? ` such as { ${names[0]}: ... }` : "";
    throw new TypeError(`Cannot use ${quote(options)} as the options of ${owner}: pass an object${example}`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) throw unknownOption(owner, name, names);
    if (value !== undefined) checkValue(owner, name, value, rules[name as keyof Options]);
  }
}
