import { sum } from "../numeric/vector.ts";
import { shorten } from "../runtime/text.ts";
import { printable, wrapLines } from "./format.ts";

/** A Vega-Lite specification, or a part of one. */
export type Spec = Record<string, unknown>;

/** Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. */
export const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31"];
export const MUTED = "#9a9a9a";

/** The width of a plotting area, in pixels. */
export const DEFAULT_WIDTH = 440;

/** Unseen points along a line. Without them its tooltip shows only within two pixels of a vertex. */
export const HOVER_TARGET = { style: "hover-target", opacity: 0, size: 200, aria: false };

/** A copy of `spec` for a still picture, which has no use for hover targets. */
export function stillCopy(spec: Spec): Spec {
  return JSON.parse(JSON.stringify(spec, (_, value) => value?.style === HOVER_TARGET.style ? undefined : value));
}

// An opaque background keeps the chart legible in dark themes.
const FRAME = {
  $schema: "https://vega.github.io/schema/vega-lite/v5.json",
  background: "white",
  padding: 10,
  config: {
    font: "Helvetica, Arial, sans-serif",
    view: { stroke: null },
    title: { anchor: "start", fontSize: 14, subtitleColor: "#555", subtitleFontSize: 11, offset: 10 },
    axis: {
      gridColor: "#ececec",
      domainColor: "#888",
      tickColor: "#888",
      titleFontWeight: "normal",
      titleFontSize: 12,
    },
    legend: { labelFontSize: 11, labelLimit: 260, titleFontWeight: "normal", symbolOpacity: 1 },
  },
};

/** A name without spaces may be longer than a line, and would widen the chart, so it is cut. */
function titleLines(text: string, length: number): string[] {
  return wrapLines(text, length).map((line) => shorten(line, Math.ceil(length)));
}

/** A title and subtitle, broken into lines that fit `width` pixels. */
export function titleSpec(title: string, subtitle: string | undefined, width: number): Spec {
  const lines = titleLines(title, (width + 60) / 7);
  return {
    text: lines.length > 1 ? lines : lines[0],
    ...subtitle && { subtitle: titleLines(subtitle, (width + 60) / 5.2) },
  };
}

/** A line of a tooltip. Vega-Lite pastes its title into an expression, and escapes only the quotes. */
export function tooltipLine(field: string, title: string): Spec {
  return { field, title: title.replaceAll("\\", "\\\\").replace(/[\u2028\u2029]/g, " ") };
}

/** The heading of a specification on one line, or "" if it has none. */
export function titleOf(spec: Spec): string {
  const { title } = spec as { title?: string | string[] | { text?: string | string[] } };
  return [typeof title === "object" && !Array.isArray(title) ? title.text : title].flat().join(" ");
}

/** Six significant digits are finer than a pixel unless values sit far from zero, and keep specifications small. */
export function rounder(low: number, high: number): (value: number) => number {
  const offset = Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  const digits = Math.min(17, 6 + (Number.isFinite(offset) ? Math.max(0, Math.floor(Math.log10(offset))) : 0));
  return (value) => Number.isInteger(value) ? value : Number(value.toPrecision(digits));
}

export function framed(view: Spec): Spec {
  return { ...FRAME, ...view };
}

export function gridSpec(specs: readonly Spec[], columns: number, title?: string, subtitle?: string): Spec {
  const views = specs.map((spec) => Object.fromEntries(Object.entries(spec).filter(([key]) => !(key in FRAME))));
  const width = sum(specs.slice(0, columns).map((spec) => Number(spec.width) || DEFAULT_WIDTH));
  return framed({
    ...title && { title: { ...titleSpec(title, subtitle, width), fontSize: 16 } },
    columns,
    spacing: 28,
    concat: views,
    resolve: { scale: { color: "independent", size: "independent" } },
  });
}

/**
 * A chart's description with every text made safe to draw. XML has no control characters, and Vega keeps labels as keys
 * of plain objects, so a name such as "constructor" gets an invisible last character.
 */
export function withSafeText<Value>(value: Value): Value {
  if (typeof value === "string") {
    return (value in Object.prototype || value === "__proto__" ? `${value}\u200b` : printable(value)) as Value;
  }
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return (typeof value[0] === "number" ? value : value.map(withSafeText)) as Value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, withSafeText(member)])) as Value;
}
