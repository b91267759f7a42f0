import { INTERCEPT } from "../../learners/estimate.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { diagonal, fromRows, identity, type Matrix, multiplyVector, rowOf, zeros } from "../../numeric/matrix.ts";
import { checkOptions, checkValue, is, isList, nearestName, type Rule } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";

/** What another study published. Its subjects must not be among the shards' rows. */
export interface AuxiliaryStudy {
  /** Names the study's own parameters and its errors; by default "study 1", "study 2", ... */
  readonly name?: string;
  /** Its estimates by coefficient name: all of them or only some. With a `map`, the names are free. */
  readonly estimates: Readonly<Record<string, number>>;
  /** Their covariance, in the order of `estimates`. */
  readonly covariance?: readonly (readonly number[])[];
  /** Their standard errors, by name or in order, if the covariance was not published. */
  readonly standardErrors?: Readonly<Record<string, number>> | readonly number[];
  /** Coefficients that may differ in this study, such as "(intercept)". Each becomes a parameter `"name: own"`. */
  readonly own?: readonly string[];
  /** Features that all its subjects had at one value, so that their effects are part of its intercept. */
  readonly fixed?: Readonly<Record<string, number>>;
  /**
   * What it estimated, in the order of `estimates`: a matrix to multiply the model's coefficients by, or a function of
   * the coefficients and `parameters` by name. It is not sent to the shards.
   */
  readonly map?: readonly (readonly number[])[] | ((parameters: Readonly<Record<string, number>>) => ArrayLike<number>);
  /** Further unknowns that `map` reads, with values to start from. Studies that use one name share the unknown. */
  readonly parameters?: Readonly<Record<string, number>>;
  /** Weighs the estimates by other than their inverse covariance. Standard errors allow for the loss of efficiency. */
  readonly weighting?: "diagonal" | "identity";
}

/** A study as a function of the full parameter: the model's coefficients, then the studies' own. */
export interface Study {
  readonly name: string;
  readonly estimates: Float64Array;
  readonly weight: Matrix;
  readonly covariance: Matrix;
  /** Whether `covariance` is only its diagonal. */
  readonly lacksCorrelations: boolean;
  /** Whether `weight` is the inverse of the true covariance. */
  readonly isEfficient: boolean;
  predict(parameters: Float64Array): Float64Array;
  /** The derivatives of `predict`. `steps` are small changes of each parameter. */
  jacobian(parameters: Float64Array, steps: Float64Array): Matrix;
}

/** All studies, with the names and starting values of the parameters that they add. */
export interface Studies {
  readonly studies: readonly Study[];
  readonly extras: ReadonlyMap<string, number>;
}

const NUMBERS: Rule = is.rule(
  "an object of finite numbers by name",
  (value) => is.object.accepts(value) && Object.values(value as object).every(Number.isFinite),
);
const MATRIX = is.listOf(is.listOf(is.number));
const RULES = {
  name: is.string,
  estimates: NUMBERS,
  covariance: MATRIX,
  standardErrors: is.either(NUMBERS, is.listOf(is.positive)),
  own: is.listOf(is.string, 0),
  fixed: NUMBERS,
  map: is.either(MATRIX, is.function),
  parameters: NUMBERS,
  weighting: is.oneOf("diagonal", "identity"),
};

function refuse(name: string, reason: string): never {
  throw new RangeError(`Cannot use ${quote(name)}: ${reason}`);
}

function diagonalOf(entries: ArrayLike<number>): Matrix {
  const matrix = zeros(entries.length);
  for (let i = 0; i < entries.length; i++) rowOf(matrix, i)[i] = entries[i];
  return matrix;
}

function covarianceOf({ name, estimates, covariance: rows, standardErrors }: NamedStudy): Matrix {
  const keys = Object.keys(estimates);
  const size = keys.length;
  if (size === 0) refuse(name, "it has no estimates");
  if (!rows === !standardErrors) refuse(name, `give one of "covariance" and "standardErrors"`);
  if (!rows) {
    const listed: number[] = isList(standardErrors)
      ? Array.from(standardErrors as number[])
      : keys.map((key) => Object(standardErrors)[key]);
    if (listed.length === size && listed.every((error) => error > 0)) return diagonalOf(listed.map((e) => e * e));
    refuse(name, `give one standard error above 0 for each of its ${size} estimates`);
  }

  if (rows.length !== size || rows.some((row) => row.length !== size)) {
    refuse(name, `its covariance must have ${size} rows and columns, one for each estimate`);
  }
  const isSymmetric = rows.every((row, i) =>
    row.every((entry, j) => Math.abs(entry - rows[j][i]) <= 1e-6 * Math.sqrt(row[i] * rows[j][j]))
  );
  if (isSymmetric && cholesky(fromRows(rows)).aliased.length === 0) return fromRows(rows);
  refuse(name, "its covariance is not symmetric and positive definite; check it, or give it with more digits");
}

function positionOf(name: string, key: string, known: readonly string[]): number {
  if (known.includes(key)) return known.indexOf(key);
  refuse(name, `there is no coefficient ${quote(key)}; did you mean ${quote(nearestName(key, known))}?`);
}

/** A study with its name settled. */
type NamedStudy = AuxiliaryStudy & { readonly name: string };

/** The matrix that takes the full parameter to what a study of named coefficients estimated. */
function namedMap(study: NamedStudy, coefficients: readonly string[], all: readonly string[]): Matrix {
  const { name } = study;
  const keys = Object.keys(study.estimates);
  const map = zeros(keys.length, all.length);
  const column = (key: string): number =>
    study.own?.includes(key) ? all.indexOf(`${name}: ${key}`) : positionOf(name, key, coefficients);
  for (const key of study.own ?? []) positionOf(name, key, keys);
  keys.forEach((key, i) => rowOf(map, i)[column(key)] = 1);
  for (const [key, value] of Object.entries(study.fixed ?? {})) {
    if (keys.includes(key)) refuse(name, `it cannot have estimated ${quote(key)} and held it fixed`);
    const j = column(key);
    if (keys.includes(INTERCEPT)) rowOf(map, keys.indexOf(INTERCEPT))[j] = value;
  }
  return map;
}

function mapOf(
  study: NamedStudy,
  coefficients: readonly string[],
  all: readonly string[],
): Pick<Study, "predict" | "jacobian"> {
  const { name, map } = study;
  const size = Object.keys(study.estimates).length;
  if (map && (study.own || study.fixed)) refuse(name, `"map" replaces "own" and "fixed"; give one or the other`);
  if (typeof map !== "function") {
    if (map && (map.length !== size || map.some((row) => row.length !== coefficients.length))) {
      refuse(
        name,
        `its map must have ${size} rows, one per estimate, of ${coefficients.length} numbers, one per coefficient`,
      );
    }
    const matrix = map
      ? fromRows(map.map((row) => all.map((_, j) => row[j] ?? 0)))
      : namedMap(study, coefficients, all);
    return { predict: (parameters) => multiplyVector(matrix, parameters), jacobian: () => matrix };
  }
  const predict = (parameters: Float64Array): Float64Array => {
    const given = map(Object.fromEntries(all.map((key, j) => [key, parameters[j]])));
    if (given?.length === size) return new Float64Array(given);
    refuse(name, `its map gave ${quote(given)}; return a list of ${size} numbers, one per estimate`);
  };
  const jacobian = (parameters: Float64Array, steps: Float64Array): Matrix => {
    const matrix = zeros(size, all.length);
    steps.forEach((step, j) => {
      const [above, below] = [step, -step].map((move) => predict(parameters.with(j, parameters[j] + move)));
      above.forEach((value, i) => rowOf(matrix, i)[j] = (value - below[i]) / (2 * step));
    });
    return matrix;
  };
  return { predict, jacobian };
}

/** Checks what the user gave as `auxiliary` against the names of the model's coefficients. */
export function studiesOf(given: readonly AuxiliaryStudy[], coefficients: readonly string[]): Studies {
  const named = given.map((study, i) => ({ ...study, name: study.name ?? `study ${i + 1}` }));
  const extras = new Map<string, number>();
  for (const [i, { name, estimates, own, parameters }] of named.entries()) {
    checkOptions(quote(name), given[i], RULES);
    checkValue(quote(name), "estimates", estimates, NUMBERS);
    if (named.findIndex((other) => other.name === name) < i) refuse(name, "two studies have this name; list each once");
    for (const key of own ?? []) extras.set(`${name}: ${key}`, estimates[key] ?? 0);
    for (const [key, start] of Object.entries(parameters ?? {})) {
      if (coefficients.includes(key)) refuse(name, `its parameter ${quote(key)} is already a coefficient; rename it`);
      extras.set(key, start);
    }
  }

  const studies = named.map((study): Study => {
    const { name, weighting } = study;
    const covariance = covarianceOf(study);
    const size = covariance.rows;
    const reweighted = { identity: identity(size), diagonal: diagonalOf(diagonal(covariance)) };
    const working = weighting ? reweighted[weighting] : covariance;
    const lacksCorrelations = !study.covariance && size > 1;
    return {
      name,
      estimates: new Float64Array(Object.values(study.estimates)),
      covariance,
      weight: inverse(cholesky(working)),
      lacksCorrelations,
      isEfficient: !weighting && !lacksCorrelations,
      ...mapOf(study, coefficients, [...coefficients, ...extras.keys()]),
    };
  });
  return { studies, extras };
}
