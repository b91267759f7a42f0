import { pegasos, treeCV } from "../../mod.ts";
import { twoClasses } from "../designs.ts";
import type { Loaded, Workload } from "../workload.ts";

export default {
  goal: "leave-one-out 3× faster than scikit-learn's 5-fold",
  peer: "treecv.py",
  load(scale): Loaded<{ risk: number }> {
    const data = twoClasses(Math.round(581_012 * scale), 54), lambda = 1e-3;
    return {
      size: `${data.rowCount} × 54`,
      arrays: { x: data.values, y: data.y },
      settings: { lambda },
      run: () => treeCV(pegasos({ lambda }), data, { folds: "loo" }),
      answer: ({ risk }) => ({ error: risk }),
    };
  },
} satisfies Workload;
