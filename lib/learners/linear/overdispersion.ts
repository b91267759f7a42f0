import type { Job } from "../../runtime/job.ts";

/** Pearson's estimate of the dispersion, and its degrees of freedom. */
export interface Dispersion {
  readonly dispersion: number;
  readonly degrees: number;
}

// Below this the standard errors are within a fifth of the right ones.
const HARMFUL_DISPERSION = 1.5;
// Pearson's statistic has this many standard deviations to spare, as its tail is long when counts are small.
const DISPERSION_MARGIN = 4;

/** For a Poisson fit with the model's own standard errors. `families` are those that the verb offers instead. */
export function warnOfOverdispersion({ dispersion, degrees }: Dispersion, families: string, job: Job): void {
  const byChance = 1 + DISPERSION_MARGIN * Math.sqrt(2 / degrees);
  if (!(degrees >= 1 && dispersion > Math.max(HARMFUL_DISPERSION, byChance))) return;
  // The text holds no figure, so that the folds of a cross-validation give one warning.
  job.warn(
    "The counts vary more than a Poisson model allows (overdispersion), so its standard errors are too small; " +
      `set "family" to ${families}, or "standardErrors" to "robust"`,
  );
}
