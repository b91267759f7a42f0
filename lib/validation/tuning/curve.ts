import { Chart } from "../../display/chart.ts";
import type { Coordinates, Layer } from "../../display/layer_data.ts";
import type { Axis } from "../../display/xy_chart.ts";
import { describeSetting } from "../../learners/describe.ts";
import { extent } from "../../numeric/vector.ts";
import type { Candidate } from "./search.ts";

const MOST_LINES = 7;

/** A setting as a cell or a label: text without its quotes. */
export function settingText(value: unknown): string {
  return typeof value === "string" ? value : value === undefined ? "default" : describeSetting(value);
}

/** The names of all the settings that any candidate has. */
export function settingNames(candidates: readonly Candidate[]): string[] {
  return [...new Set(candidates.flatMap(({ settings }) => Object.keys(settings)))];
}

/** One setting as the horizontal axis. */
interface Along {
  readonly axis: Axis;
  readonly isNumeric: boolean;
  place(some: readonly Candidate[]): Coordinates;
}

function along(name: string, candidates: readonly Candidate[]): Along {
  const values = candidates.map(({ settings }) => settings[name]);
  const isNumeric = values.every(Number.isFinite);
  const [low, high] = isNumeric ? extent(values as number[]) : [0, 0];
  return {
    axis: { title: name, scale: low > 0 && high >= 50 * low ? "log" : "linear" },
    isNumeric,
    place: (some) =>
      some.map(({ settings }) => isNumeric ? settings[name] : settingText(settings[name])) as Coordinates,
  };
}

function series(some: Candidate[], { place, isNumeric }: Along, name: string, withErrors: boolean): Layer[] {
  const sorted = isNumeric ? some.toSorted((a, b) => (place([a])[0] as number) - (place([b])[0] as number)) : some;
  const x = place(sorted);
  const edge = (sign: number): number[] => sorted.map((c) => c.risk + sign * (c.standardError ?? 0));
  const layers: Layer[] = [{ mark: "point", name, x, y: edge(0), size: some.length > 25 ? 14 : undefined }];
  if (isNumeric) layers.unshift({ mark: "line", name, x, y: edge(0) });
  if (withErrors) {
    layers.unshift({ mark: isNumeric && some.length > 1 ? "band" : "rule", name, x, y: edge(-1), y2: edge(1) });
  }
  return layers;
}

/** The risk along the setting with most values, a line for each choice of the others; or a panel for each setting. */
export function tuningChart(
  all: readonly Candidate[],
  chosen: Candidate,
  { measure, ...heading }: { title: string; subtitle: string; measure: string },
): Chart {
  const candidates = all.filter(({ risk }) => Number.isFinite(risk));
  const y = { title: measure };
  const variety = (name: string): number => new Set(candidates.map(({ settings }) => settingText(settings[name]))).size;
  const [main = "Settings", ...rest] = settingNames(all).sort((a, b) => variety(b) - variety(a));
  const others = rest.filter((name) => variety(name) > 1);
  const lines = Map.groupBy(
    candidates,
    ({ settings }) => others.map((name) => `${name} ${settingText(settings[name])}`).join(", "),
  );
  const ring = ({ place }: Along): Layer => ({
    mark: "ring",
    name: "Chosen",
    x: place([chosen]),
    y: [chosen.risk],
    size: 180,
  });
  if (lines.size <= MOST_LINES) {
    const x = along(main, all);
    const withErrors = lines.size === 1 && chosen.standardError !== undefined;
    const layers = [...lines].flatMap(([name, some]) =>
      series(some, x, name || (withErrors ? "Risk ± 1 SE" : "Risk"), withErrors)
    );
    return Chart.xy({ ...heading, x: x.axis, y, layers: [...layers, ring(x)] });
  }
  // Four panels share one chart's budget of marks.
  const shown = candidates.filter((_, i) => i % Math.ceil(candidates.length / 150) === 0);
  const panels = [main, ...others].slice(0, 4).map((name) => {
    const x = along(name, all);
    const points: Layer = { mark: "point", name: "Candidate", x: x.place(shown), y: shown.map(({ risk }) => risk) };
    return Chart.xy({ title: `Along ${name}`, x: x.axis, y, layers: [points, ring(x)], width: 260, height: 180 });
  });
  return Chart.grid(panels, { title: heading.title });
}
