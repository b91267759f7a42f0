import type { Column } from "../data/column.ts";
import { Chart } from "../display/chart.ts";
import type { Row } from "../display/format.ts";
import type { Layer } from "../display/layer_data.ts";
import { Random } from "../numeric/random.ts";
import { gather, mean, type Numbers, partitionBy, standardDeviation } from "../numeric/vector.ts";
import { counted, formatNumber } from "../runtime/text.ts";

type Positions = Required<Pick<Layer, "x" | "y">>;

/** A few rows in two columns: all that a result keeps of the data in order to draw itself. */
export interface Scatter {
  readonly names: readonly [string, string];
  readonly rowCount: number;
  readonly all: Positions;
  readonly chosen: Positions;
}

const DRAWN_ROWS = 450;
const DRAWN_CHOSEN = 200;

function positions(column: Column | undefined, rows: Numbers): Positions["x"] {
  if (!column) return Float64Array.from(rows);
  if ("values" in column) return gather(column.values, rows);
  return Array.from(rows, (row) => String(column.levels[column.codes[row]]));
}

/** Draws on the first two numeric columns, else on text ones, else on the row's position. */
export function scatterOf(columns: readonly Column[], rowCount: number, chosen: Int32Array): Scatter {
  const [x, y] = columns.toSorted((a, b) => Number("codes" in a) - Number("codes" in b));
  const random = new Random(0);
  const pickSome = (count: number, most: number): Int32Array => random.sample(count, Math.min(count, most)).sort();
  const at = (rows: Numbers): Positions => ({ x: positions(x, rows), y: positions(y, rows) });
  const ringed = pickSome(chosen.length, DRAWN_CHOSEN).map((i) => chosen[i]);
  // Every ring gets its dot.
  const dotted = [...new Set([...ringed, ...pickSome(rowCount, DRAWN_ROWS)])].slice(0, DRAWN_ROWS);
  return { names: [x?.name ?? "Row", y?.name ?? "Row"], rowCount, all: at(dotted), chosen: at(ringed) };
}

/** The rows as dots with the chosen ones circled, over `background`. */
export function scatterChart(scatter: Scatter, title: string, remark: string, background: Layer[] = []): Chart {
  const { names, all, chosen, rowCount } = scatter;
  const drawn = all.x.length;
  return Chart.xy({
    title,
    subtitle: drawn < rowCount ? `${remark}; ${formatNumber(drawn)} of ${counted(rowCount, "row")} drawn` : remark,
    x: { title: names[0] },
    y: { title: names[1] },
    layers: [
      ...background,
      { mark: "point", name: "Rows", muted: true, size: 12, opacity: 0.9, ...all },
      { mark: "ring", name: "Chosen", size: 60, ...chosen },
    ],
  });
}

/** How the chosen rows compare with the rest: means and spreads, and the share of each level. */
export function balanceRecords(columns: readonly Column[], chosen: Int32Array, rest: Int32Array): Row[] {
  return columns.flatMap((column): Row[] => {
    const { name } = column;
    const record = (statistic: string, [chosen, rest]: number[]): Row => ({ column: name, statistic, chosen, rest });
    if ("values" in column) {
      const parts = [chosen, rest].map((rows) => gather(column.values, rows));
      return [record("mean", parts.map((part) => mean(part))), record("sd", parts.map(standardDeviation))];
    }
    const starts = [chosen, rest].map((rows) => partitionBy(gather(column.codes, rows), column.levels.length).starts);
    return column.levels.map((level, code) =>
      record(`share of ${level}`, starts.map((start) => (start[code + 1] - start[code]) / start[start.length - 1]))
    );
  });
}
