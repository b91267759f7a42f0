import type { Dataset } from "../../data/dataset.ts";
import { fitModel } from "../../learners/fit.ts";
import { fitEach } from "../../learners/fit_each.ts";
import type { Learner } from "../../learners/learner.ts";
import { type Model, modelOf, modelParts } from "../../learners/model.ts";
import { finalLearner } from "../../learners/pipeline/last_stage.ts";
import { traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { type CoefficientPaths, coefficientPaths } from "./coefficient_paths.ts";
import { settingNames, settingText } from "./curve.ts";
import type { SearchOutcome, Tried } from "./search.ts";

/** The candidates that differ from the winner only in lambda, from the largest lambda down. */
interface Path {
  readonly learners: readonly Learner[];
  readonly lambdas: readonly number[];
  /** The winner's position among them. */
  readonly chosen: number;
  readonly data: Dataset;
}

const LEAST_PATH_LENGTH = 3;

/** The positions of the candidates on the winner's path; none if there is no path to draw. */
function pathPositions({ candidates, chosen, learner }: SearchOutcome): number[] {
  if (!traitsOf(finalLearner(learner)).pathSlopes) return [];
  const others = settingNames(candidates).filter((name) => name !== "lambda");
  const keyOf = (at: number): string => others.map((name) => settingText(candidates[at].settings[name])).join();
  const lambdaOf = (at: number): number => candidates[at].settings.lambda as number;
  const positions = [...candidates.keys()].filter((at) =>
    Number.isFinite(lambdaOf(at)) && !candidates[at].error && keyOf(at) === keyOf(chosen)
  );
  const isPath = positions.length >= LEAST_PATH_LENGTH && positions.includes(chosen);
  return isPath ? positions.sort((a, b) => lambdaOf(b) - lambdaOf(a)) : [];
}

/** Item 0, which always stays in the caller's thread, fits the winner. Item 1 fits its path meanwhile. */
export async function fitWinnerOrPath(path: Path, item: number, job: Job): Promise<Model | CoefficientPaths> {
  const { learners, chosen, data } = path;
  if (item === 0) return await fitModel(learners[chosen], data, job);
  const states = await fitEach(learners, data, job.with({ warnings: new Set() }));
  return coefficientPaths(learners[chosen], states, path);
}

function modelOfState(learner: Learner, state: unknown, data: Dataset, job: Job): Model {
  const doubts = traitsOf(learner).doubts?.(state, data) ?? [];
  for (const doubt of doubts) job.warn(doubt);
  return modelOf(modelParts(learner, state, data, [...data.warnings, ...doubts]));
}

/** The winner of a search, fitted to all rows, and for a penalised linear model the paths of its coefficients. */
export async function fitWinner(
  outcome: SearchOutcome,
  tried: readonly Tried[],
  job: Job,
): Promise<{ model: Model; paths?: CoefficientPaths }> {
  const { learner, data, candidates, found: { fitted } } = outcome;
  const positions = pathPositions(outcome);
  const path: Path = {
    learners: positions.map((at) => tried[at].learner),
    lambdas: positions.map((at) => candidates[at].settings.lambda as number),
    chosen: positions.indexOf(outcome.chosen),
    data,
  };
  if (positions.length === 0) {
    return { model: fitted ? modelOfState(learner, fitted(), data, job) : await fitModel(learner, data, job) };
  }

  const shortcuts = positions.flatMap((at) => tried[at].fitted ?? []);
  if (shortcuts.length === positions.length) {
    const states: unknown[] = [];
    for (const shortcut of shortcuts) {
      await job.checkpoint();
      states.push(shortcut());
    }
    return {
      model: modelOfState(learner, states[path.chosen], data, job),
      paths: coefficientPaths(learner, states, path),
    };
  }

  const known = positions.map((at) => tried[at].pathState);
  if (known.every(Boolean)) {
    return { model: await fitModel(learner, data, job), paths: coefficientPaths(learner, known, path) };
  }

  const workload = { count: 2, cost: data.rowCount * data.featureCount * positions.length * 4, itemsReport: true };
  const [model, paths] = await parallelMap({ module: import.meta.url, run: fitWinnerOrPath }, path, workload, job);
  return { model: model as Model, paths: paths as CoefficientPaths };
}
