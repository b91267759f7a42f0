import { argMin } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type Course, type Entrant, runLegs, running, type Setting, type Standings } from "./entrants.ts";

// The shares of the most rounds at which the settings are compared.
const STAGES = [1 / 9, 1 / 3, 2 / 3];
// This share of the settings goes on for being ahead.
const KEPT_SHARE = 1 / 3;
// A setting's pace is taken over at least this share of its rounds so far.
const PACE_SHARE = 0.25;

/** How much a setting's cost has lately fallen in a round; NaN if it has been scored too seldom to tell. */
function paceOf(scored: readonly Entrant[], { costOf }: Standings): number {
  const last = scored[scored.length - 1];
  const before = scored.findLast(({ rounds }) => rounds <= (1 - PACE_SHARE) * last.rounds);
  return before ? (costOf(before) - costOf(last)) / (last.rounds - before.rounds) : NaN;
}

/**
 * Stops the settings that are outside the best third after `budget` rounds, or are getting worse. That alone would
 * favour those that learn fast and end badly, so a setting also goes on if at its pace it would catch up with the leader.
 */
function stopLaggards(settings: readonly Setting[], budget: number, standings: Standings): void {
  const ranked = settings.flatMap((setting) => {
    const scored = running(setting).filter(({ rounds }) => rounds <= budget);
    const waiting = running(setting).filter(({ rounds }) => rounds > budget);
    const costs = scored.map(standings.costOf);
    return argMin(costs) < 0 ? [] : [{ setting, scored, waiting, cost: costs[argMin(costs)] }];
  }).sort((a, b) => a.cost - b.cost);
  const growing = ranked.filter(({ waiting }) => waiting.length > 0);

  for (const [rank, { setting, scored, waiting }] of growing.entries()) {
    const last = scored[scored.length - 1];
    const pace = paceOf(scored, standings);
    const isAhead = rank === 0 || rank < KEPT_SHARE * growing.length && pace >= 0;
    // Real curves flatten, so this is more than it can hope for.
    const hope = standings.costOf(last) - pace * (waiting[waiting.length - 1].rounds - last.rounds);
    if (isAhead || Number.isNaN(hope) || hope <= ranked[0].cost) continue;
    for (const entrant of waiting) entrant.outcome = { splits: 0 };
    setting.paused = undefined;
  }
}

/**
 * Fits the settings on `splits` by successive halving (Jamieson and Talwalkar, "Non-stochastic Best Arm Identification
 * and Hyperparameter Optimization", 2016): to a ninth of the most rounds, to a third, to two thirds and to the end, each
 * stage going on from the last. The rounds that a stopped setting did reach stay in the race.
 */
export async function runByHalving(
  settings: readonly Setting[],
  splits: Int32Array,
  standings: Standings,
  course: Course,
  job: Job,
): Promise<void> {
  const most = settings.reduce((most, { entrants }) => Math.max(most, entrants[entrants.length - 1].rounds), 0);
  const stages = most > 0 && settings.length > 1 ? STAGES : [];
  let reached = -1;
  for (const budget of [...stages.map((share) => share * most), most]) {
    const legs = settings.map((setting) => ({
      setting,
      entrants: running(setting).filter(({ rounds }) => rounds > reached && rounds <= budget),
      pauses: running(setting).some(({ rounds }) => rounds > budget),
    }));
    await runLegs(legs, splits, course, job);
    if (budget < most) stopLaggards(settings, budget, standings);
    reached = budget;
  }
  for (const setting of settings) setting.paused = undefined;
}
