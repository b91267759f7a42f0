import { knnClassifier, tune } from "../../mod.ts";
import { twoClasses } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

const COLUMNS = 256;

export default {
  goal: "exact leave-one-out for 13 values of k, 1.5× faster than one exact search by faiss",
  peer: "knn_wide.py",
  load(scale): Loaded<{ risk: number; best: { k?: number } }> {
    const data = twoClasses(20_000 * scale, COLUMNS);
    const k = Array.from({ length: 13 }, (_, i) => 2 * i + 1);
    return {
      size: `${data.rowCount} × ${COLUMNS}, k = 1, 3, ..., 25`,
      arrays: { x: data.values, y: data.y },
      settings: { k, columns: COLUMNS },
      run: () => tune(knnClassifier, data, { grid: { k }, folds: "loo" }),
      answer: ({ best, risk }) => ({ k: best.k!, error: risk }),
    };
  },
} satisfies Workload;
