import type { Dataset } from "../../data/dataset.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner, type WithDefaults } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { onlineMembers } from "./online_models.ts";
import type { OnlineModel, OnlineState } from "./state.ts";

/** Options of {@linkcode pegasos}. */
export interface PegasosOptions {
  /**
   * The weight of ½ |w|² beside the mean hinge loss. Step t has length 1 / (lambda t).
   * @default {0.0001}
   */
  readonly lambda?: number;
  /**
   * Whether to add a constant feature, which is penalised like the others.
   * @default {true}
   */
  readonly intercept?: boolean;
  /** Whether `fit` shuffles the rows. By default it does only if their targets run in streaks, as in a sorted file. */
  readonly shuffle?: boolean;
}

type PegasosSettings = WithDefaults<PegasosOptions, "lambda" | "intercept">;

function modelsFor({ lambda, intercept }: PegasosSettings, { classes = [] }: Dataset): OnlineModel[] {
  const positives = classes.length === 2 ? [1] : [...classes.keys()];
  return positives.map((target) => ({ rate: lambda, target, intercept }));
}

const makePegasos = defineLearner<PegasosSettings, OnlineState>({
  id: "pegasos",
  module: import.meta.url,
  isRemote: true,
  rules: { lambda: is.positive, intercept: is.boolean, shuffle: is.boolean },
  defaults: { lambda: 1e-4, intercept: true },
  alwaysShown: ["lambda"],
  accepts: [],
  predicts: "class",
  members: (settings) => ({
    ...onlineMembers("hinge", (data) => modelsFor(settings, data), settings.shuffle),
    defaultGrid: () => ({ lambda: [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1] }),
  }),
});

/**
 * A linear support vector machine from one pass of stochastic subgradient steps (Shalev-Shwartz, Singer and Srebro,
 * "Pegasos: Primal Estimated sub-GrAdient SOlver for SVM", 2007). More than two classes are learned one against the
 * rest. It is incremental, so {@linkcode treeCV} takes it. Standardize the features first.
 *
 * @param options The penalty.
 * @returns A learner.
 */
export function pegasos(options: PegasosOptions = {}): Learner {
  return makePegasos(options);
}
