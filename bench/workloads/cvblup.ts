import { Random } from "../../lib/numeric/random.ts";
import { standardDeviation } from "../../lib/numeric/vector.ts";
import { type CvBlup, cvBlup } from "../../mod.ts";
import { simulate, type Workload } from "../workload.ts";

export default {
  goal: "cvBlup with REML: within 2× of the same steps in NumPy",
  peer: "cvblup.py",
  load(scale) {
    const subjects = Math.round(2000 * Math.sqrt(scale)), markers = Math.round(20_000 * Math.sqrt(scale));
    const draws = new Random(2), frequencies = new Float64Array(markers).map(() => 0.05 + 0.45 * draws.uniform());
    const effects = frequencies.map((f) => draws.normal() / Math.sqrt(2 * f * (1 - f) * markers));
    const data = simulate(subjects, markers, (row, random) => {
      let trait = random.normal();
      for (let j = 0; j < markers; j++) {
        row[j] = +(random.bits() / 2 ** 32 < frequencies[j]) + +(random.bits() / 2 ** 32 < frequencies[j]);
        trait += effects[j] * row[j];
      }
      return trait;
    });
    return {
      size: `${subjects} subjects × ${markers} markers`,
      arrays: { x: data.values, y: data.y },
      settings: { markers },
      run: () => cvBlup(data),
      answer: ({ heritability, predictions }: CvBlup) => ({
        heritability,
        "sd of cvBLUP": standardDeviation(predictions),
      }),
    };
  },
} satisfies Workload;
