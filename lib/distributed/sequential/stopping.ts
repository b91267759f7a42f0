import { inverse } from "../../numeric/cholesky.ts";
import { chiSquareQuantile } from "../../numeric/distributions.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { rowOf, submatrix } from "../../numeric/matrix.ts";
import { range } from "../../numeric/vector.ts";
import type { RunningFit } from "./running_fit.ts";

/** When a shard has read enough. */
export interface StoppingRule {
  readonly precision: number;
  readonly level: number;
  /** This shard's share of the chi-square quantile. */
  readonly share: number;
  /** With selection, a coefficient is kept while its size is above `threshold` × rows^−`decay`. */
  readonly threshold?: number;
  readonly decay?: number;
  /** Coefficients that are kept whatever their size. */
  readonly forced?: readonly number[];
}

/** Watches one shard's fit. */
export class StoppingMonitor {
  /** The coefficients that count at present. */
  kept: number[];
  readonly #quantiles: number[] = [];
  /** The direction, within the kept coefficients, that was least known at the last exact check. */
  #leastPrecise?: Float64Array;

  constructor(readonly fit: RunningFit, readonly rule: StoppingRule) {
    this.kept = [...range(fit.rotated.length)];
  }

  #select(): void {
    const { threshold, decay = 0, forced = [] } = this.rule;
    if (threshold === undefined) return;
    const cut = threshold * this.fit.rowCount ** -decay;
    const coefficients = this.fit.coefficients();
    const kept = [...coefficients.keys()].filter((j) => Math.abs(coefficients[j]) > cut || forced.includes(j));
    if (kept.length !== this.kept.length || kept.some((j, at) => j !== this.kept[at])) this.#leastPrecise = undefined;
    this.kept = kept;
  }

  /** The longest semi-axis that the rule would promise if `variance` were the largest eigenvalue of G⁻¹. */
  #semiAxis(variance: number): number {
    const { rowCount: n, residualSquares, rotated } = this.fit;
    const { share, level } = this.rule;
    const { length } = this.kept;
    this.#quantiles[length] ??= chiSquareQuantile(level, length);
    return Math.sqrt(variance * share * this.#quantiles[length] * (residualSquares / (n - rotated.length) + 1 / n));
  }

  /**
   * The precision attained, or Infinity while there is no fit. Unless `exactly`, a lower bound on it will do as long
   * as that is above the goal: the variance along any one direction is such a bound, and costs no eigenproblem.
   */
  attained(exactly: boolean): number {
    if (this.fit.unresolved() >= 0) return Infinity;
    this.#select();
    if (this.kept.length === 0) return Infinity;
    const bound = this.#leastPrecise && !exactly ? this.#semiAxis(this.fit.leverage(this.#leastPrecise)) : 0;
    if (bound > this.rule.precision) return bound;
    const { values, vectors } = symmetricEigen(submatrix(inverse(this.fit.factor), this.kept));
    const leastPrecise = new Float64Array(this.fit.rotated.length);
    rowOf(vectors, 0).forEach((entry, at) => leastPrecise[this.kept[at]] = entry);
    this.#leastPrecise = leastPrecise;
    return this.#semiAxis(values[0]);
  }
}
