/**
 * The main job, from a CSV file to tuned models and their charts.
 * Usage: deno task demo [FILE TARGET]. Without arguments it reads the Wisconsin breast-cancer data.
 */
import {
  type Chart,
  Dataset,
  ecv,
  knnClassifier,
  knnRegressor,
  pegasos,
  randomForestClassifier,
  randomForestRegressor,
  readCsv,
  sgdRegressor,
  type Table,
  treeCV,
  tune,
} from "../mod.ts";

// The neighbour search is quadratic in the rows, so a demo keeps to a sample of a large file.
const MOST_ROWS = 20_000;

/** Columns that cannot help: mostly missing, row numbers, or text with a new value in most rows, such as names. */
function isUnusable(table: Table, name: string): boolean {
  const cells = table.column(name).filter((cell) => cell !== null), levels = new Set(cells).size;
  const numbersRows = /^(column1|index|(.*[ _.])?id)$/i.test(name) &&
    cells.every((cell, i) => cell === Number(cells[0]) + i);
  return numbersRows || cells.length <= table.rowCount / 2 ||
    typeof cells[0] === "string" && levels > Math.min(100, Math.max(10, cells.length / 4));
}

async function load(path: string | URL, target: string): Promise<Dataset> {
  const table = await readCsv(path);
  table.column(target);
  const unusable = table.columnNames.filter((name) => name !== target && isUnusable(table, name));
  if (unusable.length) console.log(`Left out, as mostly missing or identifiers: ${JSON.stringify(unusable)}`);
  const features = unusable.length
    ? table.columnNames.filter((name) => name !== target && !unusable.includes(name))
    : undefined;
  const data = Dataset.from(table, { target, features, missing: "drop" });
  if (data.rowCount <= MOST_ROWS) return data;
  console.log(`Using ${MOST_ROWS} evenly spaced rows of ${data.rowCount}`);
  return data.subset(Array.from({ length: MOST_ROWS }, (_, i) => Math.floor(i * data.rowCount / MOST_ROWS)));
}

async function show(heading: string, result: unknown, name: string, chart: Chart): Promise<void> {
  await Deno.mkdir("output", { recursive: true });
  await chart.save(`output/${name}.svg`);
  console.log(`\n== ${heading}\n${result}\n  Chart: output/${name}.svg`);
}

async function demo(path: string | URL, target: string): Promise<void> {
  const data = (await load(path, target)).standardize(), p = Math.max(1, Math.round(data.rowCount / 10));
  const values = new Set(data.y), classifies = data.classes !== undefined || values.size === 2;
  console.log(data);

  const k = [1, 3, 5, 7, 9, 11, 15, 21, 31].filter((k) => k <= data.rowCount - p);
  const search = await tune(classifies ? knnClassifier : knnRegressor, data, { grid: { k }, p });
  await show(`Nearest neighbours, tuned over every way to hold out ${p} rows`, search, "leave-p-out", search.plot());

  const tree = await treeCV(classifies ? pegasos({ lambda: 0.01 }) : sgdRegressor(), data, { folds: "loo" });
  await show("A linear model, by leave-one-out TreeCV", tree, "treecv", tree.plotWork());

  const forest = await ecv(classifies ? randomForestClassifier() : randomForestRegressor(), data);
  await show("A random forest, sized by extrapolated CV", forest, "ecv", forest.plot());
}

try {
  if (Deno.args.length !== 0 && Deno.args.length !== 2) throw new Error("Usage: deno task demo [FILE TARGET]");
  const [path = new URL("../data/breast_cancer.csv", import.meta.url), target = "diagnosis"] = Deno.args;
  // A task runs in the project's folder, so a relative path is taken from where it was called.
  await demo(
    typeof path === "string" && !/^([a-z]+:|[/\\])/i.test(path) ? `${Deno.env.get("INIT_CWD") ?? "."}/${path}` : path,
    target,
  );
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  Deno.exitCode = 1;
}
