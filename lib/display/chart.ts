import { checkOptions, checkValue, is } from "../runtime/options.ts";
import { writeAtomically } from "../runtime/atomic_write.ts";
import { fromPackages, MissingPackage } from "../runtime/packages.ts";
import { quote } from "../runtime/text.ts";
import { checkHeatMap, checkXyChart } from "./chart_checks.ts";
import { Displayable, type MimeBundle } from "./displayable.ts";
import { printable } from "./format.ts";
import { type HeatMap, heatMapSpec } from "./heat_map.ts";
import { textWidth } from "./text_width.ts";
import { gridSpec, type Spec, stillCopy, titleOf, withSafeText } from "./theme.ts";
import { type XyChart, xySpec } from "./xy_chart.ts";

/** A Vega-Lite chart. It shows inline in a notebook, and saves as SVG or as its specification. */
export class Chart extends Displayable {
  /** The Vega-Lite specification, valid under versions 5 and 6, with its data inline. */
  readonly spec: Spec;

  /** Wraps a Vega-Lite specification, such as an edited copy of another chart's. */
  constructor(spec: Spec) {
    super();
    if (typeof spec !== "object" || spec === null) {
      throw new TypeError(`Cannot make a chart from ${quote(spec)}: pass a Vega-Lite specification`);
    }
    this.spec = spec;
  }

  /** Lines, points, bars, bands and intervals on shared axes. Long series are thinned. */
  static xy(chart: XyChart): Chart {
    checkXyChart(chart);
    return new Chart(xySpec(withSafeText(chart)));
  }

  /** A grid of coloured cells. */
  static heatMap(chart: HeatMap): Chart {
    checkHeatMap(chart);
    return new Chart(heatMapSpec(withSafeText(chart)));
  }

  /** Several charts side by side, two to a row unless `columns` says otherwise. */
  static grid(
    charts: readonly Chart[],
    options: { readonly title?: string; readonly subtitle?: string; readonly columns?: number } = {},
  ): Chart {
    const item = is.rule("a Chart, such as result.plot() gives", (value) => value instanceof Chart);
    checkValue("Chart.grid", "charts", charts, is.listOf(item));
    checkOptions("Chart.grid", options, { title: is.string, subtitle: is.string, columns: is.integer(1) });
    const { title, subtitle, columns = 2 } = withSafeText(options);
    return new Chart(gridSpec(charts.map((chart) => chart.spec), columns, title, subtitle));
  }

  /** Draws the chart. Vega is loaded on the first call. */
  async toSvg(): Promise<string> {
    const [vega, vegaLite] = await fromPackages(
      "draw a chart",
      ["vega@6.4.0", "vega-lite@6.5.0"],
      Promise.all([import("npm:vega@6.4.0"), import("npm:vega-lite@6.5.0")]),
    );
    const { textMetrics } = vega as unknown as { textMetrics: Record<"width" | "estimateWidth", unknown> };
    if (textMetrics.width === textMetrics.estimateWidth) textMetrics.width = textWidth;
    // Vega tags the data that it is given, so it gets a copy.
    const compiled = vegaLite.compile(stillCopy(this.spec) as never).spec;
    const view = new vega.View(vega.parse(compiled), { renderer: "none" });
    try {
      return await view.toSVG();
    } finally {
      view.finalize();
    }
  }

  /** Writes the picture to a path that ends in `.svg`, or the specification to one that ends in `.json`. */
  async save(path: string | URL): Promise<void> {
    const ending = /\.(svg|json)$/i.exec(String(path))?.[1].toLowerCase();
    if (!ending) throw new RangeError(`Cannot save a chart as ${quote(String(path))}: end the name in .svg or .json`);
    await writeAtomically(path, ending === "svg" ? await this.toSvg() : JSON.stringify(this.spec));
  }

  /** The specification. */
  toJSON(): Spec {
    return this.spec;
  }

  /** The chart's title, and how to see it outside a notebook. */
  override toString(): string {
    return `Chart: ${printable(titleOf(this.spec) || "untitled")} (save it with .save("chart.svg"))`;
  }

  /** @internal */
  protected override async bundle(): Promise<MimeBundle> {
    // No HTML: JupyterLab would prefer it to the interactive chart. Front ends know the v5 type and not v6.
    const interactive = { "application/vnd.vegalite.v5+json": this.spec };
    try {
      return { ...interactive, "image/svg+xml": await this.toSvg(), "text/plain": this.toString() };
    } catch (error) {
      if (!(error instanceof MissingPackage)) throw error;
      // The front end draws the specification with a Vega of its own.
      return { ...interactive, "text/plain": `${this}\n${error.message}` };
    }
  }
}
