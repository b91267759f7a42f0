import type { Dataset } from "../../data/dataset.ts";
import type { Partition } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";
import { criterionNorm } from "../criterion.ts";
import { etaOf, reportedOf } from "../linear/single_index.ts";
import type { Sampling, WeightedFit } from "../sampling.ts";
import { objectiveOf } from "../traits.ts";
import { pearsonTerms, subjectScores } from "./equations.ts";
import { type GeeState, geeState } from "./gee_estimate.ts";
import { checkVisitCount, type GeeFit, type GeeSetup, reportCorrelation, solveGee } from "./gee_fit.ts";
import { scoreSubjects } from "./subject_scores.ts";
import { covariateIndices, covariatesOf, subjectRows, subjectsOf } from "./subjects.ts";

function failureOf({ separated, converged }: GeeFit): string | undefined {
  if (separated) return "is separated (the features predict some rows perfectly)";
  return converged ? undefined : "gave no converged fit";
}

export function asWeightedFit(fit: GeeFit): GeeFit & WeightedFit {
  return {
    ...fit,
    reported: reportedOf(fit.index, fit.theta),
    failure: failureOf(fit),
    unboundedTerms: fit.converged ? fit.unbounded?.terms : undefined,
  };
}

/** The subjects of `data`, if each can be drawn whole. */
export function drawableSubjects(setup: GeeSetup, data: Dataset): Partition {
  const subjects = subjectRows(data);
  const { order } = subjects;
  const { weights } = data;
  const groups = data.groups!;
  const byVisit = setup.visit !== undefined || setup.correlation === "unstructured" ||
    typeof setup.correlation === "object";
  if (byVisit) checkVisitCount(setup, subjectsOf(data, setup.visit, subjects));
  const uneven = weights &&
    order.find((row, at) => at > 0 && groups[row] === groups[order[at - 1]] && weights[row] !== weights[order[at - 1]]);
  if (uneven === undefined) return subjects;
  throw new RangeError(
    `Cannot draw subject ${quote(data.groupLabels![groups[uneven]])}: row ${uneven + 1} has another weight than its ` +
      "other rows; give each subject one weight",
  );
}

/** Subjects are drawn by their scores at the pilot, which use their responses. */
export function geeSampling(setup: GeeSetup): Sampling<GeeState, GeeFit & WeightedFit> {
  const { mean, visit } = setup;
  const objective = objectiveOf(mean);
  return {
    ownCoordinates: true,
    names: (data) => objective.names(data.slice(0, 0).select([...covariateIndices(data, visit)])),
    units(data) {
      // A target out of the family's range is refused even if its row is not drawn.
      if (data.classes?.length !== 2) objective.singleIndex!.rowLoss.start(data);
      return drawableSubjects(setup, data);
    },
    async fit(rows, job) {
      const fit = await solveGee(setup, rows, job);
      reportCorrelation(fit, job);
      return asWeightedFit(fit);
    },
    scores({ index, theta, correlation }, rows) {
      const covariates = covariatesOf(rows, visit);
      const subjects = subjectsOf(rows, visit);
      const terms = { ...pearsonTerms(index.rowLoss, etaOf(index, theta, covariates), rows.y), subjects };
      return subjectScores({ ...index, rows: covariates }, terms, correlation);
    },
    samplingScores(pilot, data, criterion, job, units) {
      const { theta, index: { center }, correlation } = pilot!;
      const norm = criterionNorm(criterion, pilot!);
      return scoreSubjects({ mean, visit, theta, center, correlation, norm }, data, units!, job);
    },
    state: (fit, inference, rows) => geeState(fit, inference, rows, covariateIndices(rows, visit)),
  };
}
