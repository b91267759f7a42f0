import { Random } from "../../lib/numeric/random.ts";
import { fit, type SubsampleEstimate, subsampleFit } from "../../mod.ts";
import { type Clustering, kMeans } from "../../lib/subsampling/mod.ts";
import { simulate, type Workload } from "../workload.ts";

const COLUMNS = 20, K = 10;

export default {
  goal: "5× faster than KMeans with one start and than our full fit, inertia within 2%",
  peer: "k_means.py",
  load(scale) {
    const rows = Math.round(1e6 * scale), place = new Random(2);
    const centers = Array.from({ length: K }, () => Array.from({ length: COLUMNS }, () => 20 * place.uniform() - 10));
    const data = simulate(rows, COLUMNS, (row, random) => {
      const center = centers[random.integer(K)];
      for (let j = 0; j < COLUMNS; j++) row[j] = center[j] + random.normal();
      return 0;
    });
    const inertiaOf = (model: Clustering): number =>
      model.predict(data).reduce(
        (total, label, i) => data.row(i).reduce((sum, value, j) => sum + (value - model.centers[label][j]) ** 2, total),
        0,
      );
    const learner = kMeans({ k: K, starts: 1 });
    return {
      size: `5,000 of ${rows} × ${COLUMNS}, k = ${K}`,
      arrays: { x: data.values },
      settings: { columns: COLUMNS, k: K },
      run: () => subsampleFit(learner, data, { size: 5000 }),
      answer: ({ model }: SubsampleEstimate<Clustering>) => ({ inertia: inertiaOf(model) }),
      baseline: async () => ({ inertia: (await fit(learner, data)).inertia }),
    };
  },
} satisfies Workload;
