import { Dataset } from "../../data/dataset.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import { counted, quote } from "../../runtime/text.ts";
import { describeLearner } from "../describe.ts";
import type { Learner } from "../learner.ts";
import type { ModelParts } from "../model.ts";
import { callWatched } from "../target_reads.ts";
import { type AffineDeclaration, type AnyStep, declarationOf } from "./steps.ts";

export interface PipelineState extends Pick<ModelParts, "coding" | "spans" | "state"> {
  readonly steps: readonly unknown[];
}

/** What a pipeline is made of. */
export interface PipelineStages {
  readonly steps: readonly AnyStep[];
  readonly learner: Learner;
}

/** The rows after a step. Only their features change, whatever the step returns. */
export function transformed(step: AnyStep, state: unknown, data: Dataset): Dataset {
  const output = callWatched(step, data, (rows) => step.transform(state, rows));
  const refusal = `Cannot use the output of ${step.name ?? "a step"}`;
  if (output instanceof Promise) throw new TypeError(`${refusal}: "transform" must not be async; only "fit" may`);
  const count = output instanceof Dataset ? output.rowCount : output?.length;
  if (count !== data.rowCount) {
    throw new TypeError(`${refusal}: it gave ${quote(output)}; return ${counted(data.rowCount, "row")}`);
  }
  if (output instanceof Dataset && output.parts.y === data.y) return output.with({});
  const rows = output instanceof Dataset ? output : Dataset.fromArrays(output, undefined, { missing: "keep" });
  return data.withFeatures(matrixOfRows(rows), rows.featureNames).with({ hasMissing: rows.hasMissing });
}

export function describeStep({ name = "step", settings }: AnyStep): string {
  return describeLearner({ name, settings });
}

/** The stages of a pipeline that can keep shortcuts: steps that learn nothing, and then only built-in ones. */
export interface AffineStages extends PipelineStages {
  readonly stateless: readonly AnyStep[];
  readonly affine: readonly AffineDeclaration[];
  /** Equal for pipelines that begin with the very same steps that learn nothing. */
  readonly statelessKey: string;
  /** Takes rows through those steps. */
  prepareRows(data: Dataset): Dataset;
}

const stepNumbers = new WeakMap<AnyStep, number>();
let stepCount = 0;

function numberOf(step: AnyStep): number | undefined {
  if (!stepNumbers.has(step)) stepNumbers.set(step, stepCount++);
  return stepNumbers.get(step);
}

/** The first step that cannot learn from sums over blocks of rows, and what to do about it. */
export function needsAllRows({ steps }: PipelineStages): { cause: string; cure: string } | undefined {
  let followsBuiltIn = false;
  for (const step of steps) {
    const declared = declarationOf(step);
    const cause = `the step ${describeStep(step)} needs all rows at once`;
    if (declared.kind === "other") return { cause, cure: `leave out its "fit" if it learns nothing` };
    if (declared.kind === "affine" && declared.needsMedians) return { cause, cure: "fill with the mean" };
    if (declared.kind === "stateless" && followsBuiltIn) {
      return {
        cause: `the step ${describeStep(step)} follows one that is fitted anew for each fold`,
        cure: "put it first",
      };
    }
    followsBuiltIn ||= declared.kind === "affine";
  }
}

export function affineStages(stages: PipelineStages): AffineStages | undefined {
  const declarations = stages.steps.map(declarationOf);
  const first = declarations.findLastIndex(({ kind }) => kind === "stateless") + 1;
  if (declarations.some(({ kind }, i) => kind !== (i < first ? "stateless" : "affine"))) return undefined;
  const stateless = stages.steps.slice(0, first);
  return {
    ...stages,
    stateless,
    affine: declarations.filter((declared) => declared.kind === "affine"),
    statelessKey: stateless.map(numberOf).join(),
    prepareRows: (data) => stateless.reduce((rows, step) => transformed(step, undefined, rows), data),
  };
}
