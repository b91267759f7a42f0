import { knnClassifier, tune } from "../../mod.ts";
import { twoClasses } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

export default {
  goal: "exact leave-p-out at p = n / 10, 40× faster than 10-fold GridSearchCV",
  peer: "knn.py",
  load(scale): Loaded<{ risk: number; best: { k?: number } }> {
    const data = twoClasses(20_000 * scale, 16), k = Array.from({ length: 13 }, (_, i) => 2 * i + 1);
    return {
      size: `${data.rowCount} × 16, k = 1, 3, ..., 25`,
      arrays: { x: data.values, y: data.y },
      settings: { k },
      run: () => tune(knnClassifier, data, { grid: { k }, p: data.rowCount / 10 }),
      answer: ({ best, risk }) => ({ k: best.k!, error: risk }),
    };
  },
} satisfies Workload;
