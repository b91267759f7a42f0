import type { Dataset } from "../../data/dataset.ts";
import { Random } from "../../numeric/random.ts";
import { columnSums, rowStart } from "../../numeric/rows.ts";
import { range } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";
import { listTerms } from "../estimate.ts";
import { type LinearState, predictLinear } from "../linear/single_index.ts";
import { doubtsAboutLoneClasses } from "../rare_classes.ts";
import { type NetSettings, type NetState, predictorsOf } from "./settings.ts";

// With more slopes than this share of the rows, some combination separates almost any classes.
const MOST_SLOPES_PER_ROW = 0.1;

/** Whether two columns differ by a constant. Without `other`, whether the column is constant. */
function moveTogether(data: Dataset, j: number, other?: number): boolean {
  const { values } = data;
  const first = rowStart(data, 0);
  for (let i = 1; i < data.rowCount; i++) {
    const row = rowStart(data, i);
    const expected = other === undefined ? 0 : values[row + other] - values[first + other];
    if (values[row + j] - values[first + j] !== expected) return false;
  }
  return true;
}

/** Finds constant and repeated columns by one random weighted sum of each, and then makes sure. */
function doubtsAboutColumns({ intercept, family, mix = 1 }: NetSettings, state: NetState, data: Dataset): string[] {
  const names = data.featureNames;
  const random = new Random(0, "columns");
  const sums = columnSums(data, data.y.map(() => random.uniform()), data.row(0));
  const isUsed = (j: number): boolean => predictorsOf(state).some(({ slopes }) => slopes[j] !== 0);
  const constant: number[] = [];
  const twins: string[] = [];
  for (const [total, alike] of Map.groupBy(range(data.featureCount), (j) => sums[j])) {
    if (total === 0) constant.push(...alike.filter((j) => moveTogether(data, j)));
    else if (alike.length > 1 && alike.some(isUsed) && moveTogether(data, alike[0], alike[1])) {
      twins.push(alike.slice(0, 3).map((j) => quote(names[j])).join(" = "));
    }
  }

  const doubts: string[] = [];
  if (!intercept && family !== "cox") return doubts;
  if (constant.length) doubts.push(`Set to 0, as constant in the training rows: ${listTerms(constant, names)}`);
  // Any ridge penalty shares an effect out evenly.
  if (twins.length && mix === 1) {
    doubts.push(
      `Some features repeat others, so which of them gets the slope is arbitrary: ${twins.slice(0, 4).join(", ")}` +
        `${twins.length > 4 ? ` and ${twins.length - 4} more` : ""}; keep one of each`,
    );
  }
  return doubts;
}

/** Whether the rows of one class all lie above the others, or all below. */
function separates(values: Float64Array, y: Float64Array, code: number): boolean {
  const lows = [Infinity, Infinity];
  const highs = [-Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    const side = +(y[i] === code);
    lows[side] = Math.min(lows[side], values[i]);
    highs[side] = Math.max(highs[side], values[i]);
    if (lows[0] <= highs[1] && lows[1] <= highs[0]) return false;
  }
  return true;
}

function doubtAboutSeparation(predictor: LinearState, code: number, data: Dataset): string[] {
  const { y, classes = [] } = data;
  const used = [...range(data.featureCount)].filter((j) => predictor.slopes[j] !== 0);
  if (used.length === 0 || used.length > Math.max(1, MOST_SLOPES_PER_ROW * data.rowCount)) return [];
  if (!y.includes(code) || !separates(predictLinear(predictor, data), y, code)) return [];
  const alone = used.filter((j) => separates(data.column(j), y, code));
  return [
    `The class ${quote(classes[code])} is separated from the other rows by ` +
    `${listTerms(alone.length ? alone : used, data.featureNames)}, so only the penalty keeps the slopes finite; ` +
    "check that no feature gives the target away",
  ];
}

/** What a user should know of a penalised fit: columns and classes that the data say too little about. */
export function doubtsAbout(settings: NetSettings, state: NetState, data: Dataset): string[] {
  const doubts = doubtsAboutColumns(settings, state, data);
  if (!data.classes) return doubts;
  doubts.push(...doubtsAboutLoneClasses(data));
  const predictors = predictorsOf(state);
  return doubts.concat(
    predictors.flatMap((predictor, c) => doubtAboutSeparation(predictor, predictors.length > 1 ? c : 1, data)),
  );
}
