import type { RowLoss } from "../linear/single_index.ts";

/**
 * A loss of the margin u = y f(x), with y = ±1: (1 − u)², exp(−u), log(1 + exp(−u)), max(0, 1 − u), or the large-margin
 * unified machine, which is 1 − u below `gamma` and (1 − gamma)² / (u − 2 gamma + 1) above.
 */
export type MarginLossName = "squared" | "exponential" | "logistic" | "hinge" | "lum";

/** Writes the loss, minus its slope, and its curvature at the margin `u`. */
type MarginTerms = (u: number, terms: Float64Array) => void;

function write(terms: Float64Array, loss: number, score: number, curvature: number): void {
  terms[0] = loss;
  terms[1] = score;
  terms[2] = curvature;
}

function ofMargin(marginTerms: MarginTerms): RowLoss {
  return {
    start: () => 0,
    terms(eta, sign, terms) {
      marginTerms(sign * eta, terms);
      terms[1] *= sign;
    },
  };
}

/** The hinge with its corner rounded over about `width`. */
export function smoothedHinge(width: number): RowLoss {
  return ofMargin((u, terms) => {
    const z = 1 - u;
    const root = Math.sqrt(z * z + width * width);
    const loss = z > 0 ? (z + root) / 2 : width * width / (2 * (root - z));
    write(terms, loss, loss / root, width * width / (2 * root * root * root));
  });
}

export function smoothLoss(name: Exclude<MarginLossName, "hinge">, gamma: number): RowLoss {
  switch (name) {
    case "squared":
      return ofMargin((u, terms) => write(terms, (1 - u) ** 2, 2 * (1 - u), 2));
    case "exponential":
      return ofMargin((u, terms) => terms.fill(Math.exp(-u)));
    case "logistic":
      return ofMargin((u, terms) => {
        const odds = Math.exp(-Math.abs(u));
        const likelier = 1 / (1 + odds);
        const rarer = odds * likelier;
        write(terms, Math.max(-u, 0) + Math.log1p(odds), u < 0 ? likelier : rarer, likelier * rarer);
      });
    case "lum":
      return ofMargin((u, terms) => {
        if (u < gamma) return write(terms, 1 - u, 1, 0);
        const t = (1 - gamma) / (u - 2 * gamma + 1);
        write(terms, (1 - gamma) * t, t * t, 2 * t * t * t / (1 - gamma));
      });
  }
}
