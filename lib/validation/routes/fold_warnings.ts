import type { Job } from "../../runtime/job.ts";

const MOST_OF_A_KIND = 3;
// A list of quoted names, as in `"a", "b" and 3 more`.
const NAMES = /"[^"]*"(, "[^"]*")*( and [\d,]+ more)?/g;

/**
 * Runs the fits of many folds. Of their warnings that differ only in the names they quote, it keeps a few: each rare
 * level is constant in some training fold, and would else get a warning of its own.
 */
export async function withFewFoldWarnings<Result>(job: Job, run: (job: Job) => Promise<Result>): Promise<Result> {
  const warnings = new Set<string>();
  const result = await run(job.with({ warnings }));
  for (const alike of Map.groupBy(warnings, (warning) => warning.replace(NAMES, "")).values()) {
    // Sorting makes the choice the same for any number of threads.
    const isTooMany = alike.length > MOST_OF_A_KIND;
    for (const warning of isTooMany ? alike.sort().slice(0, MOST_OF_A_KIND - 1) : alike) job.warn(warning);
    if (isTooMany) job.warn("Other folds gave warnings like these, with other names");
  }
  return result;
}
