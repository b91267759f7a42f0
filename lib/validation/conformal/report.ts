import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Summary } from "../../display/summary.ts";
import { describeLearner } from "../../learners/describe.ts";
import { argMin, mean } from "../../numeric/vector.ts";
import { counted, formatPercent, quote } from "../../runtime/text.ts";
import { thresholdOf } from "./adaptive.ts";
import type { Calibration, CoveragePart } from "./calibration.ts";
import type { Calibrated } from "./predictor.ts";

const MOST_PLOTTED = 30;
// A part is pointed out if its coverage is this far below the level, and by more than chance allows.
const NOTABLE_SHORTFALL = 0.05;
const NOTABLE_ERRORS = 3;

/** The coverage that is proven; for "adaptive", that of the long run. */
export function guaranteeOf({ calibration: { method, level }, strata }: Calibrated): number {
  if (method === "split" || method === "quantile" || method === "adaptive") return level;
  const fewest = Math.min(...strata.map(({ units }) => units));
  return Math.max(0, 2 * level - 1 - (method === "cv+" ? Math.sqrt(2 / fewest) : 0));
}

function describeGuarantee(calibrated: Calibrated): string {
  const { method, sets, groupCount } = calibrated.calibration;
  const share = formatPercent(guaranteeOf(calibrated));
  if (method === "adaptive") return `${share} in the long run, if each outcome is passed to "update"`;
  const scope = (sets?.byClass ? " of each class" : "") + (groupCount ? ", for a row of a new group" : "");
  return `at least ${method === "out-of-bag" ? "about " : ""}${share}${scope}`;
}

function describeMethod({ method, fits, sets }: Calibration): string {
  const detail = fits.kind === "folds"
    ? `, ${counted(fits.states.length, method === "cv+" ? "fold" : "refit")}`
    : fits.kind === "formula"
    ? ", from one fit"
    : "";
  return method + detail + (sets ? `, score ${quote(sets.score)}` : "");
}

function partName({ method, sets }: Calibration): "period" | "class" | "prediction" {
  return method === "adaptive" ? "period" : sets ? "class" : "prediction";
}

export function coverageRecords(calibration: Calibration): Row[] {
  const sizeName = calibration.sets ? "size" : "width";
  return calibration.parts.map(({ label, rows, coverage, size }) => (
    { [partName(calibration)]: label, rows, coverage, [sizeName]: size }
  ));
}

/** Of the coverage of a part, if it were truly at the level. */
function standardError({ rows }: CoveragePart, level: number): number {
  return Math.sqrt(level * (1 - level) / rows);
}

function shortfallNote(calibration: Calibration): string[] {
  const { level, parts, method, sets } = calibration;
  const short = parts.filter((part) =>
    level - part.coverage > Math.max(NOTABLE_SHORTFALL, NOTABLE_ERRORS * standardError(part, level))
  );
  if (short.length === 0 || method === "adaptive" || method === "quantile") return [];
  const { label, coverage } = short[argMin(short.map((part) => part.coverage))];
  return [
    sets
      ? `Only ${formatPercent(coverage)} of class ${
        quote(label)
      } was covered; { byClass: true } holds the level in each class`
      : `Only ${formatPercent(coverage)} was covered at predictions of ${label}; ` +
        `{ method: "quantile" } with gradientBoostingRegressor() lets the width follow the noise`,
  ];
}

export function conformalSummary(calibrated: Calibrated, target: string | undefined): Summary {
  const { calibration, learner } = calibrated;
  const { level, sets, scores, fits, groupCount, parts } = calibration;
  const tracker = fits.kind === "time" ? fits.tracker : undefined;
  const heldOut = counted(scores.values.length, "row") + (groupCount ? ` in ${counted(groupCount, "group")}` : "");
  const size = mean(parts.map((part) => part.size), parts.map((part) => part.rows));
  const isLoose = guaranteeOf(calibrated) < level;
  return {
    title: `Conformal ${sets ? "sets" : "intervals"} of ${describeLearner(learner)}`,
    facts: {
      Target: target,
      Level: formatPercent(level),
      Guarantee: describeGuarantee(calibrated),
      Method: describeMethod(calibration),
      "Held out": tracker ? undefined : heldOut,
      "Covered so far": tracker &&
        `${formatPercent(1 - tracker.misses / tracker.steps)} over ${counted(tracker.steps, "step")}`,
      "Working level": tracker && formatPercent(1 - tracker.missRate),
      [sets ? "Mean size" : "Mean width"]: tracker ? undefined : size,
      "Next width": tracker && !sets ? 2 * Math.max(0, thresholdOf(tracker)) : undefined,
    },
    tables: [{
      caption: `${tracker ? "Forecasts of the training rows" : "Held-out rows"} by ${partName(calibration)}`,
      records: coverageRecords(calibration),
    }],
    notes: [
      ...isLoose ? ["The guarantee is for the worst case; coverage is usually near the level"] : [],
      ...tracker ? [] : ["Coverage is an average over new rows like these, not a promise for each"],
      ...shortfallNote(calibration),
    ],
  };
}

const AXIS_TITLES = { period: "Period", class: "True class", prediction: "Prediction" };

export function coverageChart({ calibration, learner }: Calibrated): Chart {
  const { level, parts } = calibration;
  const isCut = parts.length > MOST_PLOTTED;
  const shown = isCut ? parts.toSorted((a, b) => a.coverage - b.coverage).slice(0, MOST_PLOTTED) : parts;
  const y = shown.map(({ label }) => label);
  const reach = (sign: number): number[] =>
    shown.map((part) => 100 * Math.min(1, Math.max(0, level + sign * 2 * standardError(part, level))));
  return Chart.xy({
    title: `Coverage of held-out rows by ${partName(calibration)}`,
    subtitle: describeLearner(learner) + (isCut ? `; the lowest ${MOST_PLOTTED} of ${parts.length} classes` : ""),
    x: { title: "Rows covered (%)" },
    y: { title: AXIS_TITLES[partName(calibration)] },
    height: Math.max(120, 24 * shown.length),
    layers: [
      { mark: "rule", name: "Level ± 2 standard errors", y, x: reach(-1), x2: reach(1), size: 8, opacity: 0.35 },
      { mark: "rule", x: [100 * level], dashed: true, muted: true },
      { mark: "point", name: "Covered", y, x: shown.map(({ coverage }) => 100 * coverage), size: 70 },
    ],
  });
}
