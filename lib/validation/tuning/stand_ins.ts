import type { CandidateRisk } from "./candidate_risks.ts";
import { type Entrant, running, type Setting } from "./entrants.ts";
import { type Influences, shifted } from "./influences.ts";
import { type KeptEvidence, keptWithGap } from "./kept_evidence.ts";

/** A setting at its best round, on the splits so far. */
export interface Position {
  readonly entrant: Entrant;
  readonly cost: number;
  readonly influences: Influences;
}

/** Every setting's position when some were dropped, and which those were. */
export interface Look {
  readonly positions: ReadonlyMap<Setting, Position>;
  readonly dropped: readonly Setting[];
  /** The part of the splits that had been run. */
  readonly share: number;
}

/** What stands for a dropped setting in the corrected risk. */
export type StandIn = Pick<CandidateRisk, "risk" | "standardError"> & { readonly kept: KeptEvidence };

/** A finisher, which lends its losses to dropped settings. */
interface Donor extends StandIn {
  readonly setting: Setting;
}

/** Each finishing setting at its best round, the best first. */
function donorsOf(
  settings: readonly Setting[],
  risks: ReadonlyMap<Entrant, CandidateRisk | Error>,
  sign: number,
): Donor[] {
  const byRisk = (a: Donor, b: Donor): number => sign * (a.risk - b.risk);
  return settings.flatMap((setting) =>
    running(setting).flatMap((entrant) => {
      const found = risks.get(entrant);
      if (!found || found instanceof Error || !found.kept || !Number.isFinite(found.risk)) return [];
      return [{ setting, risk: found.risk, standardError: found.standardError, kept: found.kept }];
    }).sort(byRisk).slice(0, 1)
  ).sort(byRisk);
}

/**
 * A correction among the finishers alone would forget that they were picked too. So each dropped setting is entered
 * with its own losses on the splits that it ran, and on the others with those of a finisher, each in turn.
 */
export function standInsOf(
  looks: readonly Look[],
  settings: readonly Setting[],
  risks: ReadonlyMap<Entrant, CandidateRisk | Error>,
  sign: number,
): Map<Entrant, StandIn> {
  const donors = donorsOf(settings, risks, sign);
  const standIns = new Map<Entrant, StandIn>();
  let turn = 0;
  for (const { positions, dropped, share } of donors.length > 0 ? looks : []) {
    for (const own of dropped.flatMap((setting) => positions.get(setting) ?? [])) {
      const { setting, risk, standardError, kept } = donors[turn++ % donors.length];
      const donor = positions.get(setting);
      if (!donor) continue;
      standIns.set(own.entrant, {
        risk: risk + sign * share * (own.cost - donor.cost),
        standardError,
        kept: keptWithGap(kept, shifted(own.influences, donor.influences, -1), share),
      });
    }
  }
  return standIns;
}
