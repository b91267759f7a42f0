import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";

/** Whether a few directions carry so much of an estimate's noise that it is far from normal. */
export interface Identification {
  /** The largest squared eigenvalues of the form, as shares of the sum of them all. */
  readonly eigenvalueShares: readonly number[];
  /** How many of those shares are at least 0.1. */
  readonly weakDirections: number;
  /** The largest squared weight of one observation in the leading directions. The intervals need it to be small. */
  readonly largestWeight: number;
  /** With weak directions: near 0 the estimate is nearly normal, and above 1 it is far from it. */
  readonly curvature?: number;
}

/** Three estimates of one quadratic form, such as the variance of firm effects. */
export interface LeaveOutEstimate {
  /** Unbiased under any heteroskedasticity. An estimated variance may be negative. */
  readonly leaveOut: number;
  /** The form at the least-squares coefficients, biased by their noise. */
  readonly plugIn: number;
  /** Unbiased if all errors are independent with one variance. */
  readonly homoskedastic: number;
  /** The standard error of `leaveOut`, unless standard errors were turned off. */
  readonly standardError?: number;
  /** The lower end of the confidence interval. It allows for weak directions, and is then not symmetric. */
  readonly lower?: number;
  /** The upper end of the confidence interval. */
  readonly upper?: number;
  /** With random projections: the standard deviation of `leaveOut` about its exact value. */
  readonly projectionError?: number;
  /** The diagnostics that choose the interval. */
  readonly identification?: Identification;
}

/** An estimate, with the name under which it is shown. */
export type NamedEstimate = readonly [string, LeaveOutEstimate];

/** `undefined` unless both variances are positive. */
export function correlationOf(covariance: number, first: number, second: number): number | undefined {
  return first > 0 && second > 0 ? covariance / Math.sqrt(first * second) : undefined;
}

export function estimateRecords(estimates: NamedEstimate[]): Row[] {
  return estimates.map(([component, estimate]) => {
    const { plugIn, homoskedastic, leaveOut, standardError, lower = null, upper = null, projectionError } = estimate;
    return {
      component,
      plugIn,
      homoskedastic,
      leaveOut,
      ...standardError !== undefined && { standardError, lower, upper },
      ...projectionError !== undefined && { projectionError },
    };
  });
}

export function identificationNotes(estimates: NamedEstimate[]): string[] {
  return estimates.flatMap(([name, { identification }]) => {
    if (identification?.curvature === undefined) return [];
    const percent = Math.round(100 * identification.eigenvalueShares[0]);
    return `${name} is weakly identified: one direction carries ${percent}% of its noise. The interval allows for ` +
      "that; the estimate ± 2 standard errors does not";
  });
}

export function estimateChart(estimates: NamedEstimate[], level: number, subtitle: string): Chart {
  const y = estimates.map(([name]) => name);
  const each = (key: Exclude<keyof LeaveOutEstimate, "identification">): number[] =>
    estimates.map(([, estimate]) => estimate[key] ?? NaN);
  const bounded = each("lower").some(Number.isFinite);
  const percent = Number((100 * level).toFixed(2));
  return Chart.xy({
    title: bounded ? `Leave-out estimates with ${percent}% intervals` : "Leave-out estimates",
    subtitle,
    x: { title: "Estimate" },
    y: { title: "Component" },
    layers: [
      { mark: "rule", x: [0], muted: true },
      ...bounded ? [{ mark: "rule", name: "Leave-out", x: each("lower"), x2: each("upper"), y } as const] : [],
      { mark: "point", name: "Leave-out", x: each("leaveOut"), y, size: 200 },
      { mark: "point", name: "Homoskedastic", x: each("homoskedastic"), y },
      { mark: "point", name: "Plug-in", x: each("plugIn"), y },
    ],
  });
}
