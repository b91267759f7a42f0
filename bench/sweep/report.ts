/** The lines and the summary of the sweep. */
import { quantile } from "../../lib/numeric/vector.ts";
import type { Timing } from "./side.ts";

export interface Cell {
  /** The learner, the shape and the verb. */
  readonly key: string;
  readonly size: string;
  readonly ours: Timing;
  readonly peer?: Timing;
}

/** Which time the ratios compare. CPU time holds better on a busy machine. */
export type Clock = "seconds" | "cpuSeconds";

/** A cell misses if it takes longer than this, and the peer is more than twice as fast. */
const NOTICEABLE_SECONDS = 0.2;
const STOP_SECONDS = 1;
const EXTRA_MB = 200;
const WORST_SHOWN = 20;
/** The step of R's CPU clock. */
const LEAST_CPU_SECONDS = 1e-3;

/** The peer's time over ours. It is a bound if one side met the cap, and unknown if both did. */
function ratioOf({ ours, peer }: Cell, clock: Clock): number | undefined {
  if (!peer || peer.error || ours.error || ours.isCapped && peer.isCapped) return undefined;
  // The cap is on wall time, and says nothing of CPU time.
  if (clock === "cpuSeconds" && (ours.isCapped || peer.isCapped)) return undefined;
  const least = clock === "cpuSeconds" ? LEAST_CPU_SECONDS : 0;
  return Math.max(peer[clock], least) / Math.max(ours[clock], least);
}

function describeTiming(timing: Timing | undefined): string {
  if (!timing) return "none".padEnd(32);
  if (timing.error) return `failed: ${timing.error}`;
  if (timing.isCapped) return `over the cap of ${timing.seconds} s`.padEnd(32);
  const [seconds, cpu] = [timing.seconds, timing.cpuSeconds].map((time) => time.toFixed(4).padStart(8));
  return `${seconds} ${cpu} ${timing.answer?.toPrecision(5)}`.padEnd(32);
}

export function keyColumn(key: string): string {
  return key.padEnd(52);
}

export const HEADER = `${keyColumn("learner, shape, verb")} ${"size".padEnd(12)}    ratio  ` +
  `ours: s    CPU s answer          stop s    MB  peer: s    CPU s answer`;

export function describeCell(cell: Cell, clock: Clock): string {
  const { key, size, ours, peer } = cell;
  const ratio = ratioOf(cell, clock);
  const bound = ours.isCapped ? "<" : peer?.isCapped ? ">" : "";
  const shownRatio = ratio === undefined ? "" : `${bound}${Number(ratio.toPrecision(2))}×`;
  return [
    keyColumn(key),
    size.padEnd(12),
    shownRatio.padStart(8),
    describeTiming(ours),
    (ours.stopSeconds?.toFixed(2) ?? "").padStart(5),
    (ours.extraMb?.toFixed(0) ?? "").padStart(5),
    describeTiming(peer),
    peer?.label ?? "",
  ].join(" ").trimEnd();
}

export function summarize(cells: readonly Cell[], clock: Clock): string {
  const section = (title: string, chosen: readonly Cell[]): string[] =>
    chosen.length ? ["", title, ...chosen.map((cell) => describeCell(cell, clock))] : [];
  const compared = cells
    .flatMap((cell) => {
      const ratio = ratioOf(cell, clock);
      return ratio === undefined ? [] : [{ ...cell, ratio }];
    })
    .sort((a, b) => a.ratio - b.ratio);
  const noticeable = compared.filter(({ ours }) => ours[clock] > NOTICEABLE_SECONDS);
  const median = compared.length ? quantile(compared.map(({ ratio }) => ratio), 0.5).toPrecision(3) : "none";
  return [
    ...section("Failed, or over the cap:", cells.filter(({ ours }) => ours.error || ours.isCapped)),
    ...section(`Stop waits over ${STOP_SECONDS} s:`, cells.filter(({ ours }) => ours.stopSeconds! > STOP_SECONDS)),
    ...section(`Over ${EXTRA_MB} MB beyond the data:`, cells.filter(({ ours }) => ours.extraMb! > EXTRA_MB)),
    ...section(`The worst cells that take over ${NOTICEABLE_SECONDS} s:`, noticeable.slice(0, WORST_SHOWN)),
    "",
    `Cells: ${cells.length}, of which ${compared.length} have a ratio, by ${clock === "seconds" ? "wall" : "CPU"} time`,
    `Over ${NOTICEABLE_SECONDS} s and more than twice as slow as the peer: ` +
    noticeable.filter(({ ratio }) => ratio < 0.5).length,
    `Median of the peer's time over ours: ${median}`,
  ].join("\n");
}
