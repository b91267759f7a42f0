import type { Dataset } from "../../data/dataset.ts";
import { type Inference, NEARLY_COLLINEAR } from "../../learners/estimate.ts";
import type { Learner } from "../../learners/learner.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { SEPARATED, unboundedWarning } from "../../learners/unbounded.ts";
import { chiSquareTail } from "../../numeric/distributions.ts";
import { diagonal, submatrix } from "../../numeric/matrix.ts";
import { range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";
import { prepareShards, shardModelParts } from "../prepare.ts";
import { asShards, type Shards } from "../shards.ts";
import { checkLength } from "../site.ts";
import { type AuxiliaryStudy, studiesOf } from "./auxiliary.ts";
import { type AuxiliaryReport, DistributedEstimate, type ParameterEstimate } from "./distributed_estimate.ts";
import { FitCriterion } from "./criterion.ts";
import { Problem } from "./problem.ts";
import { averageOfFits, iterateAt, newtonSearch, type Search, surrogateSearch } from "./search.ts";
import { centeredObjective, isCanonical } from "./site_model.ts";
import { assess, type Assessment } from "./uncertainty.ts";

/** Options of {@linkcode distributedFit}. */
export interface DistributedFitOptions extends SharedOptions {
  /**
   * "newton" adds up the shards' scores and information: the fewest rounds, with d²/2 numbers in a reply. "surrogate"
   * lets shards propose steps from their own curvature, unlabelled rows included: more rounds, with d numbers in a
   * reply. "average" takes the mean of the shards' own fits, which is not the pooled fit.
   *
   * By default "newton"; with unlabelled rows, "surrogate" steps that Newton's method finishes if they stall.
   */
  readonly method?: "newton" | "surrogate" | "average";
  /** Published estimates of other studies, to be joined with the rows. */
  readonly auxiliary?: readonly AuxiliaryStudy[];
  /**
   * "model" trusts the likelihood. "robust" is the sandwich, clustered by the groups within each shard, and costs a
   * round. "local" takes the curvature of the largest shard for that of all, so that no other sends a matrix.
   * By default those of the learner, or "model"; "robust" for a loss of your own.
   */
  readonly standardErrors?: "model" | "robust" | "local";
  /** Coefficients to start from, or "local" for the largest shard's own fit, the default of the surrogate method. */
  readonly start?: "local" | readonly number[];
  /** The search ends when a step moves the linear predictor by less than about this. By default 1e-8 or closer. */
  readonly tolerance?: number;
  /** The most steps: by default 100 of Newton's method or 50 surrogate ones. */
  readonly maxIterations?: number;
  /**
   * The shards that propose surrogate steps: their names, or the share of all shards, largest first, at least one.
   * @default {1}
   */
  readonly solvers?: number | readonly string[];
  /** α of the term ½ α |step|² that steadies surrogate steps. By default 0.15 d / rows, on each feature's scale. */
  readonly proximal?: number;
  /**
   * Whether a surrogate step is halved until the pooled loss falls.
   * @default {true}
   */
  readonly safeguard?: boolean;
}

const RULES: Rules<Omit<DistributedFitOptions, keyof SharedOptions>> = {
  method: is.oneOf("newton", "surrogate", "average"),
  auxiliary: is.listOf(is.object, 0),
  standardErrors: is.oneOf("model", "robust", "local"),
  start: is.either(is.oneOf("local"), is.listOf(is.number)),
  tolerance: is.positive,
  maxIterations: is.integer(1),
  solvers: is.either(is.between(0, 1), is.listOf(is.string)),
  proximal: is.nonNegative,
  safeguard: is.boolean,
};

const SEARCH_OPTIONS = ["auxiliary", "start", "tolerance", "maxIterations"] as const;
const CONFLICT_LEVEL = 0.01;

/** Bounds on the step that is left, in standard errors. */
const REMAINING_STEP = { converged: 0.01, exact: 1e-4, negligible: 1e-6 };

type Method = NonNullable<DistributedFitOptions["method"]>;

function chooseMethod(learner: Learner, shards: Shards, options: DistributedFitOptions, job: Job): Method {
  const unlabeled = shards.parts.moments.some(({ rowCount, poolCount }) => poolCount > rowCount);
  const tuning = (["solvers", "proximal", "safeguard"] as const).find((name) => options[name] !== undefined);
  const prefersSurrogate = tuning || unlabeled && isCanonical(learner);
  const method = options.method ?? (prefersSurrogate ? "surrogate" : "newton");
  const refuse = (name?: string): void => {
    if (name) throw new TypeError(`Cannot use "${name}" with the method "${method}": leave one of them out`);
  };
  if (method === "average") refuse(SEARCH_OPTIONS.find((name) => options[name]));
  if (method !== "surrogate") refuse(tuning);
  if (unlabeled && method === "surrogate" && !isCanonical(learner)) {
    throw new RangeError(`Cannot use unlabelled rows without a canonical link: set "method" to "newton"`);
  }
  if (unlabeled && method !== "surrogate") {
    job.warn("The unlabelled rows were not used: only the surrogate method, with a canonical link, gains from them");
  }
  return method;
}

async function startOf(problem: Problem, start: DistributedFitOptions["start"]): Promise<Float64Array> {
  if (start === "local") return (await problem.localFits([problem.largestShard]))[0] ?? problem.constantFit();
  checkLength("start", start, problem.size);
  return start ? problem.center(start) : problem.constantFit();
}

async function search(
  criterion: FitCriterion,
  start: Float64Array,
  method: Method,
  options: DistributedFitOptions,
): Promise<Search> {
  if (method === "newton") return newtonSearch(criterion, start, options);
  const found = await surrogateSearch(criterion, start, options);
  if (found.converged || options.method || options.maxIterations) return found;
  const finished = await newtonSearch(criterion, found.theta);
  return { ...finished, handedOver: true, trace: [...found.trace, ...finished.trace.slice(1)] };
}

interface Fitted {
  readonly criterion: FitCriterion;
  readonly found: Search;
  /** The fit to the rows alone, if other studies were joined. */
  readonly internal?: Assessment;
}

async function fitRows(problem: Problem, method: Method, options: DistributedFitOptions): Promise<Fitted> {
  const criterion = new FitCriterion(problem);
  if (method !== "average") {
    const start = await startOf(problem, options.start ?? (method === "surrogate" ? "local" : undefined));
    return { criterion, found: await search(criterion, start, method, options) };
  }
  const theta = await averageOfFits(problem);
  const { loss } = await criterion.evaluate(theta, options.standardErrors === "local" ? 1 : 2);
  return { criterion, found: { theta, converged: false, trace: [iterateAt(criterion, theta, loss)] } };
}

/** Fits the rows alone first: that gives the dispersion, which weighs them against the studies, and the comparison. */
async function fitWithStudies(problem: Problem, method: Method, options: DistributedFitOptions): Promise<Fitted> {
  const studies = studiesOf(options.auxiliary ?? [], problem.names);
  const alone = new FitCriterion(problem);
  const first = await newtonSearch(alone, problem.constantFit());
  const internal = await assess(alone, first, options.standardErrors === "local" ? "model" : options.standardErrors);
  if (!(internal.dispersion > 0)) {
    throw new RangeError("Cannot weigh other studies against rows that the model fits perfectly: pass more rows");
  }
  const criterion = new FitCriterion(problem, studies, internal.dispersion);
  const start = criterion.extend(
    options.start || internal.separated ? await startOf(problem, options.start) : first.theta,
  );
  criterion.checkMaps(start);
  return { criterion, found: await search(criterion, start, method, options), internal };
}

function parametersOf(
  names: readonly string[],
  { coefficients, covariance, aliased }: Assessment,
): ParameterEstimate[] {
  return Array.from(diagonal(covariance), (variance, j) => ({
    name: names[j],
    estimate: coefficients[j],
    standardError: aliased.includes(j) ? Infinity : Math.sqrt(Math.max(0, variance)),
  }));
}

function reportStudies(
  { names, studies, problem }: FitCriterion,
  joined: Assessment,
  internal: Assessment,
): AuxiliaryReport {
  const { job } = problem.connection;
  const unknown = joined.separated ? undefined : joined.aliased.find((j) => j >= problem.size);
  if (unknown !== undefined) {
    throw new RangeError(`Cannot estimate ${quote(names[unknown])}: no study tells it apart from the other parameters`);
  }
  for (const { name } of studies.filter((study) => study.lacksCorrelations)) {
    job.warn(
      `Standard errors are approximate: ${quote(name)} gave no covariance, so it is taken to have our correlations`,
    );
  }
  const reported = sum(studies.map(({ estimates }) => estimates.length));
  const degrees = problem.size - internal.aliased.length + reported - (names.length - joined.aliased.length);
  const statistic = Math.max(0, 2 * (joined.loss - internal.loss) / internal.dispersion);
  const testable = problem.isLikelihood && degrees > 0 && !internal.separated &&
    studies.every((study) => study.isEfficient);
  const conflict = testable ? { statistic, degrees, pValue: chiSquareTail(statistic, degrees) } : undefined;
  if (conflict && conflict.pValue < CONFLICT_LEVEL) {
    job.warn(
      `The rows and the other studies disagree (p = ${formatNumber(conflict.pValue)}), so the joined estimate is ` +
        `biased; give a study its "own" coefficients, or leave it out`,
    );
  }
  return {
    internal: parametersOf(names, internal),
    parameters: parametersOf(names, joined).slice(problem.size),
    conflict,
  };
}

function warnOfFit({ names }: FitCriterion, fit: Assessment, stoppedShort: boolean, job: Job): void {
  if (fit.separated) {
    job.warn(unboundedWarning(SEPARATED, fit.unbounded, names, `set "lambda" above 0`));
  } else if (stoppedShort) {
    job.warn(
      `The fit did not converge: it is about ${formatNumber(fit.remainingStep)} standard errors from the pooled fit; ` +
        `raise "maxIterations", or use the method "newton"`,
    );
  } else if (fit.aliased.length) {
    job.warn(
      `The rows do not determine ${counted(fit.aliased.length, "coefficient")}, as they are too few or a feature is ` +
        `constant or a combination of earlier ones: ${fit.aliased.slice(0, 5).map((j) => quote(names[j])).join(", ")}`,
    );
  } else if (fit.lostDigits) job.warn(NEARLY_COLLINEAR);
}

const METHOD_NAMES = { newton: "Newton's method", surrogate: "surrogate steps", average: "mean of the fits" };

async function estimate(
  problem: Problem,
  method: Method,
  options: DistributedFitOptions,
): Promise<DistributedEstimate> {
  const { learner, shards, template, size, connection: { job } } = problem;
  const fitAll = options.auxiliary?.length ? fitWithStudies : fitRows;
  const { criterion, found, internal } = await fitAll(problem, method, options);
  const fit = await assess(criterion, found, options.standardErrors);
  const allowedStep = found.converged ? REMAINING_STEP.converged : REMAINING_STEP.negligible;
  const converged = !fit.separated && fit.remainingStep < allowedStep;
  const auxiliary = internal && reportStudies(criterion, fit, internal);
  warnOfFit(criterion, fit, !converged && method !== "average", job);
  const stratified = problem.objective.stratifies && shards.names.length > 1;
  const inference: Inference = {
    names: problem.names,
    coefficients: fit.coefficients.slice(0, size),
    covariance: submatrix(fit.covariance, range(size)),
    aliased: fit.aliased,
    degrees: fit.degrees,
    method: `${METHOD_NAMES[method]} over ${counted(shards.names.length, "shard")}` +
      (found.handedOver ? ", finished by Newton's method" : "") + (stratified ? ", stratified by shard" : "") +
      (internal ? `, with ${counted(criterion.studies.length, "other study", "other studies")}` : ""),
    exact: converged && fit.remainingStep < REMAINING_STEP.exact && !stratified && !internal && !fit.lostDigits,
  };
  const state = { ...objectiveOf(learner).state(inference.coefficients, template) as object, inference };
  return new DistributedEstimate(shardModelParts(learner, state, template.coding, shards, job), inference, {
    ...problem.connection.traffic,
    converged,
    remainingStep: fit.remainingStep,
    trace: found.trace,
    auxiliary,
  });
}

/**
 * Fits a model to the rows of all shards, which send only sums. By default it gives the coefficients and standard
 * errors of the pooled fit, whatever the shards' sizes and order; a Cox model is stratified by shard. What is sent
 * does not grow with the rows.
 *
 * Surrogate steps follow Tu, Liu and Mao, "Distributed Estimation on Semi-Supervised Generalized Linear Model". Other
 * studies are joined as in Yu, Jiang, Li and Zhou, "Communication-efficient Distributed Statistical Inference for
 * Massive Data with Heterogeneous Auxiliary Information".
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, distributedFit, fit, glm, Shards } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6, 7, 8], [0, 1, 1, 3, 2, 6, 7, 12]);
 * const model = await distributedFit(glm({ family: "poisson" }), await Shards.split(data, { count: 4 }));
 * const pooled = await fit(glm({ family: "poisson" }), data);
 * assert(Math.abs(model.standardErrors[1] - pooled.standardErrors[1]) < 1e-9);
 * ```
 * @param learner A model with a likelihood, such as `glm` or `cox`; on local shards also a loss of your own.
 * @param shards Local or remote shards. A dataset counts as one.
 * @param options The method, other studies and the kind of standard errors.
 * @returns An estimate, with the rounds that it took.
 */
export function distributedFit(
  learner: Learner,
  shards: Shards | Dataset,
  options: DistributedFitOptions = {},
): Promise<DistributedEstimate> {
  return runJob("distributedFit", options, RULES, (job) => {
    const parts = asShards("distributedFit", shards);
    const prepared = prepareShards("distributedFit", learner, parts, job);
    centeredObjective({ learner }); // Refuses a learner without a likelihood before any connection is made.
    const method = chooseMethod(learner, parts, options, job);
    return parts.withConnection(
      job,
      (connection) => estimate(new Problem(learner, parts, prepared, connection), method, options),
    );
  });
}
