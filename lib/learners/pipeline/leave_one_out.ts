import type { Dataset } from "../../data/dataset.ts";
import { recipeOf } from "../../runtime/built_ins.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import type { Predictions } from "../predictions.ts";
import { type Formulas, NoClosedForm } from "../shortcuts.ts";
import { watchTargets } from "../target_reads.ts";
import { shareShortcut, traitsOf } from "../traits.ts";
import { type AffineStages, affineStages, type PipelineStages } from "./stages.ts";

function standardizes({ steps }: PipelineStages): boolean {
  return steps.some((step) => recipeOf(step)?.id === "standardize");
}

/** On rows without gaps `impute` does nothing, and standardizing twice is standardizing once. */
function leaveOneOut(grid: readonly PipelineStages[], data: Dataset, job: Job): Promise<Predictions[]> {
  const all = grid.map((stages) => affineStages(stages) as AffineStages);
  return mapGroups(all, (stages) => `${stages.statelessKey} ${standardizes(stages)}`, (alike) => {
    const rows = watchTargets(data, job, () => alike[0].prepareRows(data));
    if (rows.hasMissing) throw new NoClosedForm("leaving out a row changes what fills the gaps of the others");
    const name = standardizes(alike[0]) ? "standardizedLeaveOneOut" : "leaveOneOut";
    return shareShortcut(
      alike.map(({ learner }) => learner),
      ({ closedForm }) => closedForm?.[name],
      (formula, settings) => formula(settings, rows, job),
    );
  });
}

/** A pipeline's leave-one-out, if its last learner has one that standardizes the other rows anew for each row. */
export function pipelineFormulas({ learner }: AffineStages): Formulas<PipelineStages> | undefined {
  const { closedForm } = traitsOf(learner);
  if (!closedForm?.standardizedLeaveOneOut) return undefined;
  return { exact: closedForm.exact, checkTrainingSize: closedForm.checkTrainingSize, leaveOneOut };
}
