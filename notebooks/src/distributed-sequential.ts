// %% [markdown]
// # Coefficients to a stated precision, from as few rows as possible
//
// Zhanfeng Wang and Yuan-chin Ivan Chang, *Distributed sequential method for analyzing massive data*, 2018.
//
// **How many rows must we read to know a linear model's coefficients to within $d$?** Each of $M$ shards reads rows one
// at a time. With $G$ its Gram matrix and $s^2$ its residual variance after $n$ rows, it stops as soon as
// $$\lambda_{\min}(G) \;\ge\; \frac{\chi^2_{p,\,0.95}}{M}\cdot\frac{s^2 + 1/n}{d^2},$$
// and reports once. The mean of the shards' fits, weighted by rows, then has a 95% confidence ellipsoid whose longest
// semi-axis is at most $d$. The total does not grow with $M$, and it can shrink if each shard takes its most informative
// rows first. The paper defines its eigenvalue as the reciprocal of this one; only this reading gives its tables.

// %%
import {
  Chart,
  Dataset,
  distributedFit,
  glm,
  sequentialFit,
  type SequentialFitOptions,
  Shards,
  Table,
} from "../../mod.ts";
import { type Design, draw, S1, S2, SPARSE } from "./support/distributed-sequential.ts";
import { Samples } from "./support/samples.ts";
import { check, compare, loadTable, Random } from "./support/tools.ts";

// %% [markdown]
// ## Visits to a doctor
//
// The paper's air-quality and energy data are not shipped here; 20,190 person-years of the RAND Health Insurance
// Experiment stand in. We ask for the coefficients of the standardised features to within 0.15.

// %%
const records = (await loadTable("doctor_visits")).toRecords().map(({ visits, ...rest }) => ({
  ...rest,
  log_visits: Math.log1p(visits as number),
}));
const shards = await Shards.split(Dataset.from(records, { target: "log_visits" }).standardize(), { count: 4 });
const model = await sequentialFit(glm(), shards, { precision: 0.15 });
model;

// %%
model.plot();

// %% [markdown]
// D-optimal recruiting takes the row that most raises $\det G$, without a look at its target. In the simulations below
// it saves a third to a half of the rows. Here it saves none: the determinant gains most from the rare indicators, while
// the stopping rule waits for the smallest eigenvalue. It also favours extreme rows, so where the linear model is only
// an approximation it estimates another line. The last row is the paper's baseline, the mean of the shards' full fits.

// %%
const informative = await sequentialFit(glm(), shards, { precision: 0.15, recruit: "d-optimal" });
const everything = await distributedFit(glm(), shards),
  averaged = await distributedFit(glm(), shards, { method: "average" });
const gap = (b: readonly number[]): number => Math.hypot(...b.map((value, j) => value - everything.coefficients[j]));
check(model.contains(everything.coefficients), "the ellipsoid holds the pooled fit");
Table.from({
  method: ["random", "D-optimal", "mean of full fits"],
  rows: [model.rowsUsed, informative.rowsUsed, shards.rowCount],
  "distance from the pooled fit": [model, informative, averaged].map(({ coefficients }) => gap(coefficients)),
});

// %% [markdown]
// The price of precision is its square.

// %%
const precisions = [0.06, 0.08, 0.11, 0.15, 0.2, 0.3], needed = [];
for (const precision of precisions) needed.push((await sequentialFit(glm(), shards, { precision })).rowsUsed);
Chart.xy({
  title: "Rows read against the precision asked for",
  x: { title: "Longest semi-axis", scale: "log" },
  y: { title: "Rows read by all shards", scale: "log" },
  layers: [{ mark: "line", x: precisions, y: needed }, { mark: "point", x: precisions, y: needed }],
});

// %% [markdown]
// ## Tables 1 and 2
//
// S1 has two coefficients and S2 five. We make 300 runs with random recruiting and 100 with D-optimal; the paper makes
// 500. Each number may differ by three Monte-Carlo errors of the difference; mean row counts by at least 3%, since the
// paper does not say how many rows a shard starts from. "Summed" is the paper's smaller ellipsoid (8).

// %%
const random = new Random(0);
async function simulate(
  design: Design,
  count: number,
  pool: number,
  runs: number,
  options: SequentialFitOptions,
  regions = ["weighted"],
) {
  const found = new Samples();
  for (let seed = 0; seed < runs; seed++) {
    const parts = await Shards.split(draw(design, pool, random), { count, shuffle: false });
    for (const region of regions as SequentialFitOptions["region"][]) {
      const result = await sequentialFit(glm(), parts, {
        ...options,
        pilotSize: design.pilotSize,
        region,
        seed,
        workers: 1,
      });
      found.add(region!, +result.contains(design.beta));
      found.add("rows", result.rowsUsed);
      found.add("selected", result.selected.length);
    }
  }
  return found;
}
const CASES = [
  ["S1", S1, "random", 0.5, 1, 63.5, 16.2, [0.95]],
  ["S1", S1, "random", 0.5, 5, 71.2, 13.9, [0.952, 0.922]],
  ["S1", S1, "random", 0.2, 1, 392.3, 39.2, [0.946]],
  ["S1", S1, "random", 0.2, 5, 400.0, 39.0, [0.956, 0.954]],
  ["S2", S2, "random", 0.5, 5, 113.9, 14.5, [0.938, 0.882]],
  ["S2", S2, "random", 0.2, 5, 467.1, 37.8, [0.936, 0.924]],
  ["S1", S1, "d-optimal", 0.5, 2, 28.0, 6.7, [0.932]],
  ["S1", S1, "d-optimal", 0.2, 2, 176.4, 19.6, [0.958]],
  ["S2", S2, "d-optimal", 0.2, 2, 301.7, 26.5, [0.948]],
] as const;
const comparisons = [];
for (const [name, design, recruit, precision, count, rows, sd, covers] of CASES) {
  const [runs, pool] = recruit === "random" ? [300, 1200] : [100, 6000],
    regions = ["weighted", "summed"].slice(0, covers.length);
  const found = await simulate(design, count, pool, runs, { precision, recruit }, regions);
  const label = `${name}, ${recruit}, d = ${precision}, M = ${count}`, spread = 3 * Math.sqrt(1 / runs + 1 / 500);
  comparisons.push(
    { quantity: `${label}: rows`, paper: rows, ours: found.mean("rows"), allowed: Math.max(0.03 * rows, spread * sd) },
    ...covers.map((paper, i) => (
      {
        quantity: `${label}: cover, ${regions[i]}`,
        paper,
        ours: found.mean(regions[i]),
        allowed: spread * Math.sqrt(paper * (1 - paper)),
      }
    )),
  );
}
compare(comparisons);

// %% [markdown]
// The summed ellipsoid covers too rarely when shards stop early. That is because it belongs to another centre, the fit to
// all the rows that were read, which the same replies give: `region: "pooled"`.

// %%
const early = await simulate(S2, 5, 600, 400, { precision: 0.5 }, ["summed", "pooled"]);
check(early.mean("pooled") > early.mean("summed"), "the pooled centre covers better");
Table.from({ region: ["summed", "pooled"], cover: [early.mean("summed"), early.mean("pooled")] });

// %% [markdown]
// ## Table 5: selecting on the way
//
// Four of ten coefficients are not zero. With `select`, a shard drops a coefficient below $n^{-1/4}$ and asks for
// precision only in the rest. The paper gives neither its features nor its constants, so this design is a guess, and
// the numbers are shown without a check. A coefficient is lost if any one shard drops it, which costs cover when shards
// stop early: the paper prints 0.976 for $d = 0.5$ and $M = 5$.

// %%
const selections = [];
for (const [precision, count, paper] of [[0.5, 1, 111.8], [0.5, 5, 165.8], [0.2, 1, 635.1], [0.2, 5, 684.9]]) {
  const found = await simulate(SPARSE, count, 1500, 60, { precision, select: true });
  selections.push({
    d: precision,
    M: count,
    "rows, paper": paper,
    "rows, ours": found.mean("rows"),
    selected: found.mean("selected"),
    cover: found.mean("weighted"),
  });
}
check(selections.every(({ selected }) => Math.abs(selected - 4) < 0.5), "about four coefficients are kept");
Table.from(selections);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** rows read and cover in nine cases of Tables 1 and 2, with random and D-optimal recruiting.
// - **In pattern only:** the rows read in Table 5, on a guessed design.
// - **Not reproduced:** Table 5's cover when shards stop early; Tables 3 and 4, whose designs are not given; the real data, for which others stand in.
