/**
 * Which of 3 million US flights of 2001 arrive over an hour late? A logistic regression on all of them, beside fits to
 * a small share. The data come with the npm package vega-datasets.
 *
 * Usage: deno run --allow-read examples/flights.ts
 */
import "npm:vega-datasets@3.3.1";
import { Dataset, type Estimate, fit, glm, readParquet, scanParquet, subsampleFit, Table } from "../mod.ts";

const FLIGHTS = new URL("../data/flights-3m.parquet", import.meta.resolve("npm:vega-datasets@3.3.1"));
const HUBS = new Set(["ATL", "BOS", "DEN", "DFW", "LAX", "LGA", "ORD", "SFO"]);
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

async function loadFlights(): Promise<Dataset> {
  const table = await readParquet(FLIGHTS, { columns: ["date", "delay", "distance", "origin"] });
  const dates = table.column("date") as Date[];
  return Dataset.from({
    late: Float64Array.from(table.column("delay") as number[], (minutes) => +(minutes > 60)),
    thousandMiles: Float64Array.from(table.column("distance") as number[], (miles) => miles / 1000),
    hoursAfterFive: Float64Array.from(dates, (date) => (date.getUTCHours() + 19) % 24),
    day: dates.map((date) => DAYS[date.getUTCDay()]),
    origin: table.column("origin").map((code) => HUBS.has(code as string) ? code : "(other)"),
  }, { target: "late" });
}

async function timed<Fit extends Estimate>(run: () => Promise<Fit>): Promise<{ estimate: Fit; seconds: number }> {
  const started = performance.now(), estimate = await run();
  return { estimate, seconds: Math.round(performance.now() - started) / 1000 };
}

const flights = await loadFlights(), logit = glm({ family: "binomial" }), sizes = { size: 20_000, pilotSize: 5000 };
const full = await timed(() => fit(logit, flights));
const optimal = await timed(() => subsampleFit(logit, flights, sizes));
const uniform = await timed(() => subsampleFit(logit, flights, { ...sizes, criterion: "uniform" }));

console.log(Table.from({
  term: full.estimate.names,
  "all rows": full.estimate.coefficients,
  "error, all rows": full.estimate.standardErrors,
  optimal: optimal.estimate.coefficients,
  "error, optimal": optimal.estimate.standardErrors,
  uniform: uniform.estimate.coefficients,
  "error, uniform": uniform.estimate.standardErrors,
}));
console.log(Table.from(
  Object.entries({ "all rows": full, optimal, uniform }).map(([name, { estimate, seconds }]) => ({
    fit: name,
    rowsUsed: "rowsUsed" in estimate ? estimate.rowsUsed : flights.rowCount,
    seconds,
    "distance from the full fit": Math.hypot(...estimate.coefficients.map((b, j) => b - full.estimate.coefficients[j])),
  })),
));

// The same verb reads the file in blocks, and never holds it.
console.log(await subsampleFit(glm(), scanParquet(FLIGHTS, { target: "delay", features: ["distance"] }), sizes));
