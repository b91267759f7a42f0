import { Random } from "../../lib/numeric/random.ts";
import { compareModels, type ModelComparison } from "../../mod.ts";
import type { Loaded, Workload } from "../workload.ts";

const MODELS = 50, EQUALLY_GOOD = 10;

export default {
  goal: "compareModels by rank sums, 100,000 held-out rows × 50 models, in 5 s and 500 MB",
  load(scale): Loaded<ModelComparison> {
    const rows = Math.round(100_000 * scale), random = new Random(1);
    const noise = new Float64Array(rows).map(() => random.studentT(3));
    // The rest are only slightly worse, so that screening spares little of the work.
    const lossesOf = (model: number): Float64Array =>
      noise.map((error) => (error + (model < EQUALLY_GOOD ? 0.3 : 0.33) * random.normal()) ** 2);
    const losses = Object.fromEntries(
      Array.from({ length: MODELS }, (_, model) => [`model ${model}`, lossesOf(model)]),
    );
    return {
      size: `${rows} rows × ${MODELS} models, ${EQUALLY_GOOD} of them equally good`,
      run: () => compareModels(losses),
      answer: ({ confidenceSet, candidates }) => ({
        "in the set": confidenceSet.length,
        "of the best": candidates.slice(0, EQUALLY_GOOD).filter(({ inSet }) => inSet).length,
      }),
    };
  },
} satisfies Workload;
