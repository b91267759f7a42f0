import { Chart } from "../../display/chart.ts";
import type { Coordinates, Layer } from "../../display/layer_data.ts";
import type { Axis } from "../../display/xy_chart.ts";
import { describeSetting } from "../../learners/describe.ts";
import { extent } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";
import type { Candidate } from "./search.ts";

const MOST_LINES = 7;
const MOST_PANELS = 4;
// The panels share one chart's budget of marks.
const MOST_PANEL_POINTS = 150;
const LEAST_LOG_RATIO = 50;
const MOST_LARGE_POINTS = 25;
const MOST_DROPPED_LINES = 40;

/** A setting as a cell or a label: text without its quotes. */
export function settingText(value: unknown): string {
  if (value === undefined) return "default";
  return typeof value === "string" ? value : describeSetting(value);
}

/** The names of all the settings that any candidate has. */
export function settingNames(candidates: readonly Candidate[]): string[] {
  return [...new Set(candidates.flatMap(({ settings }) => Object.keys(settings)))];
}

/** The scale of an axis that suits these values of a setting. */
export function scaleOf(values: readonly number[]): Axis["scale"] {
  const [low, high] = extent(values);
  return low > 0 && high >= LEAST_LOG_RATIO * low ? "log" : "linear";
}

/** One setting as the horizontal axis. */
interface SettingAxis {
  readonly axis: Axis;
  readonly isNumeric: boolean;
  place(candidate: Candidate): number | string;
}

function settingAxis(name: string, candidates: readonly Candidate[]): SettingAxis {
  const values = candidates.map(({ settings }) => settings[name]);
  const isNumeric = values.every(Number.isFinite);
  return {
    axis: { title: name, scale: isNumeric ? scaleOf(values as number[]) : "linear" },
    isNumeric,
    place: ({ settings }) => isNumeric ? settings[name] as number : settingText(settings[name]),
  };
}

function series(some: Candidate[], { place, isNumeric }: SettingAxis, name: string, withErrors: boolean): Layer[] {
  const sorted = isNumeric ? some.toSorted((a, b) => Number(place(a)) - Number(place(b))) : some;
  const x = sorted.map(place) as Coordinates;
  const edge = (sign: number): number[] => sorted.map(({ risk, standardError = 0 }) => risk + sign * standardError);
  const layers: Layer[] = [{
    mark: "point",
    name,
    x,
    y: edge(0),
    size: some.length > MOST_LARGE_POINTS ? 14 : undefined,
  }];
  if (isNumeric) layers.unshift({ mark: "line", name, x, y: edge(0) });
  if (withErrors) {
    layers.unshift({ mark: isNumeric && some.length > 1 ? "band" : "rule", name, x, y: edge(-1), y2: edge(1) });
  }
  return layers;
}

/** Risks on different splits do not compare, so a dropped candidate is put as far behind the winner as it was behind. */
function placedDropped(all: readonly Candidate[], chosen: Candidate, sign: number): Candidate[] {
  return all.map((candidate) => ({ ...candidate, risk: chosen.risk + sign * (candidate.dropped?.gap ?? NaN) }))
    .filter(({ risk }) => Number.isFinite(risk));
}

/** Grey points, joined within each of `lines` if those are few. */
function droppedLayers(lines: readonly Candidate[][], x: SettingAxis): Layer[] {
  const dropped = lines.flat();
  const long = lines.filter(({ length }) => length > 1);
  const isJoined = x.isNumeric && long.length <= MOST_DROPPED_LINES;
  const joined = isJoined ? long.map((some) => series(some, x, "Dropped", false)) : [];
  const points = dropped.length > 0 ? series(dropped, x, "Dropped", false) : [];
  return [...joined.flat().filter(({ mark }) => mark === "line"), ...points.filter(({ mark }) => mark === "point")]
    .map((layer) => ({ ...layer, muted: true }));
}

/** What the chart says of the candidates that a race dropped. */
function droppedNotes(all: readonly Candidate[], placed: readonly Candidate[]): string[] {
  const undrawn = all.filter(({ dropped }) => dropped).length - placed.length;
  return [
    ...placed.length > 0 ? ["the dropped are drawn at their gap from the winner"] : [],
    ...undrawn > 0 ? [`${counted(undrawn, "other")} not drawn`] : [],
  ];
}

/** The risk along the setting with most values, a line for each choice of the others; or a panel for each setting. */
export function tuningChart(
  all: readonly Candidate[],
  chosen: Candidate,
  { title, subtitle, measure, sign }: { title: string; subtitle: string; measure: string; sign: number },
): Chart {
  const candidates = all.filter(({ risk }) => Number.isFinite(risk));
  const dropped = placedDropped(all, chosen, sign);
  const heading = { title, subtitle: [subtitle, ...droppedNotes(all, dropped)].join("; ") };
  const y = { title: measure };
  const valueCount = (name: string): number =>
    new Set([...candidates, ...dropped].map(({ settings }) => settingText(settings[name]))).size;
  const [main = "Settings", ...rest] = settingNames(all).sort((a, b) => valueCount(b) - valueCount(a));
  const others = rest.filter((name) => valueCount(name) > 1);
  const lineName = ({ settings }: Candidate): string =>
    others.map((name) => `${name} ${settingText(settings[name])}`).join(", ");
  const lines = Map.groupBy(candidates, lineName);
  const ring = ({ place }: SettingAxis): Layer => ({
    mark: "ring",
    name: "Chosen",
    x: [place(chosen)] as Coordinates,
    y: [chosen.risk],
    size: 180,
  });
  if (lines.size <= MOST_LINES) {
    const x = settingAxis(main, all);
    const withErrors = lines.size === 1 && chosen.standardError !== undefined;
    const loneName = withErrors ? "Risk ± 1 SE" : "Risk";
    const layers = [...lines].flatMap(([name, some]) => series(some, x, name || loneName, withErrors));
    // A grey line would cut across the finishers that lie between its points.
    const runs = Map.groupBy(dropped, (candidate) => lines.has(lineName(candidate)) ? candidate : lineName(candidate));
    const behind = droppedLayers([...runs.values()], x);
    return Chart.xy({ ...heading, x: x.axis, y, layers: [...behind, ...layers, ring(x)] });
  }

  const step = Math.ceil((candidates.length + dropped.length) / MOST_PANEL_POINTS);
  const shown = candidates.filter((_, i) => i % step === 0);
  const shownDropped = dropped.filter((_, i) => i % step === 0).map((candidate) => [candidate]);
  const panels = [main, ...others].slice(0, MOST_PANELS).map((name) => {
    const x = settingAxis(name, all);
    const points: Layer = {
      mark: "point",
      name: "Candidate",
      x: shown.map(x.place) as Coordinates,
      y: shown.map(({ risk }) => risk),
    };
    const layers = [...droppedLayers(shownDropped, x), points, ring(x)];
    return Chart.xy({ title: `Along ${name}`, x: x.axis, y, layers, width: 260, height: 180 });
  });
  return Chart.grid(panels, dropped.length > 0 ? heading : { title });
}
