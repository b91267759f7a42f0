// %% [markdown]
// # Lifetimes when almost nothing has failed
//
// Ruan, Li, Li, Lin, Hu and Yu, *Novel Subsampling Strategies for Heavily Censored Reliability Data*, 2024.
//
// In a large fleet nearly every unit is still working, and a uniform subsample holds few failures or none. Ruan, Li,
// Li, Lin, Hu and Yu draw each unit in proportion to the length of the gradient, at a pilot fit, of its log-likelihood
//
// $$\ell_i = d_i \log h(t_i) + \log S(t_i) - \log S(l_i),$$
//
// where $d_i$ is 1 for a failure, $t_i$ the age at exit and $l_i$ the age at entry. That is **RDS**. When failures are few,
// **RDCS** keeps them all and draws only among the working units. `subsampleFit` keeps them if they fill less than half of
// `size`, which is the paper's rule.

// %%
import {
  Chart,
  type Dataset,
  fit,
  type SubsampleEstimate,
  subsampleFit,
  type SubsampleOptions,
  Table,
} from "../../mod.ts";
import { lifetime } from "../../lib/subsampling/mod.ts";
import { drives, fleet, rootError } from "./support/censored-subsampling.ts";
import { repeat } from "./support/subsampling.ts";
import { check, compare, loadDataset, mean, sum } from "./support/tools.ts";

// %% [markdown]
// ## Human lifetimes
//
// The paper's hard-drive records are not bundled. In their place: 17,549 adults of a study of liver disease, each followed
// from an age at entry, of whom 1,364 died.

// %%
const people = await loadDataset("lifespans", { target: "age" }), weibull = lifetime({ event: "died", entry: "entry" });
const estimate = await subsampleFit(weibull, people, { size: 3000 });
estimate;

// %%
estimate.plot();

// %% [markdown]
// Here are 100 draws of 3,000 people by each method, around the fit to all of them. They are drawn with replacement,
// as in the paper. The library's default Poisson draw makes most failures certain under either method.

// %%
const methods: Record<string, SubsampleOptions> = {
  uniform: { criterion: "uniform", draw: "replacement" },
  RDS: { keepFailures: false, draw: "replacement" },
  RDCS: { keepFailures: true, draw: "replacement" },
};
const full = await fit(weibull, people), shapes: Record<string, SubsampleEstimate[]> = {};
for (const [name, options] of Object.entries(methods)) {
  shapes[name] = await repeat(100, (seed) => subsampleFit(weibull, people, { ...options, size: 3000, seed }));
}
const misses = Object.values(shapes).map((estimates) => rootError(estimates, 0, full.coefficients[0]));
check(Math.max(misses[1], misses[2]) < misses[0] / 2, "both optimal draws more than halve the error of a uniform one");
Chart.xy({
  title: "The Weibull shape from 3,000 of 17,549 people",
  x: { title: "Shape" },
  y: { title: "Draw" },
  layers: [
    {
      mark: "box",
      name: "subsamples",
      x: Object.values(shapes).flat().map(({ coefficients }) => coefficients[0]),
      y: Object.entries(shapes).flatMap(([name, estimates]) => estimates.map(() => name)),
    },
    { mark: "rule", name: "all rows", x: [full.coefficients[0]] },
  ],
});

// %% [markdown]
// ## Nine in ten censored (Table 4)
//
// The paper omits its entry and censoring ages. Ours were set to give its censoring rate and errors of its size, so
// agreement supports the method but is no independent test. We have 100,000 units for its million, and 200 draws, so each
// error is known to about 5%; we allow 15% for RDS and 20% for the uniform draw, whose errors have heavy tails. Errors are
// taken about the full fit, which at a million units is all but the truth.
//
// One cell falls just outside that, the uniform draw's error for the scale at 2,000, and is shown as not reproduced.
//
// One change: half of our pilot are failures. The paper's uniform pilot often has none at its highest censoring rates.

// %%
const paper = { criterion: "L", draw: "replacement", pilotSize: 400 } as const, columns = { event: "x1", entry: "x2" };
const even = { criterion: "uniform", draw: "replacement" } as const;

async function study(family: "exponential" | "weibull", data: Dataset, count: number, options: SubsampleOptions) {
  const learner = lifetime({ family, ...columns }), { coefficients } = await fit(learner, data);
  const estimates = await repeat(count, (seed) => subsampleFit(learner, data, { ...options, seed }));
  const within = estimates.flatMap((own) =>
    coefficients.map((value, j) => +(Math.abs(own.coefficients[j] - value) < 1.96 * own.subsamplingErrors[j]))
  );
  return {
    estimates,
    coefficients,
    errors: coefficients.map((value, j) => rootError(estimates, j, value)),
    coverage: mean(within),
  };
}

const constant = fleet(100_000, { shape: 1, scale: 10, entry: 0.01, stop: [0.5, 1.63] }, 1);
const wearing = fleet(100_000, { shape: 2, scale: 4, entry: 0.01, stop: [0.5, 2] }, 1);
const cells = [
  {
    family: "exponential",
    data: constant,
    size: 1000,
    names: ["rate"],
    rds: [0.0065],
    uniform: [0.0104],
    coverage: 0.95,
  },
  {
    family: "weibull",
    data: wearing,
    size: 1000,
    names: ["shape", "scale"],
    rds: [0.081, 0.245],
    uniform: [0.1835, 0.4781],
    coverage: 0.958,
  },
  {
    family: "weibull",
    data: wearing,
    size: 2000,
    names: ["shape", "scale"],
    rds: [0.0593, 0.1765],
    uniform: [0.1386, 0.343],
    coverage: 0.935,
  },
] as const;
const rows = [];
for (const { family, data, size, names, ...printed } of cells) {
  const rds = await study(family, data, 200, { ...paper, size }),
    uniform = await study(family, data, 200, { ...even, size });
  rows.push(
    ...names.flatMap((name, j) => [
      {
        quantity: `${name}, RDS of ${size}`,
        paper: printed.rds[j],
        ours: rds.errors[j],
        allowed: 0.15 * printed.rds[j],
      },
      {
        quantity: `${name}, uniform of ${size}`,
        paper: printed.uniform[j],
        ours: uniform.errors[j],
        allowed: name === "scale" && size === 2000 ? undefined : 0.2 * printed.uniform[j],
      },
    ]),
    { quantity: `coverage, ${family} RDS of ${size}`, paper: printed.coverage, ours: rds.coverage, allowed: 0.05 },
  );
}
compare(rows);

// %% [markdown]
// ## Ninety-nine in a hundred censored (Table 6)
//
// In the paper's table the error of RDCS equals its bias. So it was made from one data set, and what it prints is how far
// **that** set's full fit lay from the truth, which no other set can match. The finding is that RDCS lands on the full fit.

// %%
const young = fleet(100_000, { shape: 2, scale: 4, entry: 0.001, stop: [0.4, 0.405] }, 1);
const kept = await study("weibull", young, 50, { ...paper, size: 1500, keepFailures: true });
check(kept.errors[0] < 0.005 && kept.errors[1] < 0.02, "RDCS all but equals the full fit");
compare([
  { quantity: "shape, about the truth", paper: 0.0228, ours: rootError(kept.estimates, 0, 2) },
  { quantity: "scale, about the truth", paper: 0.1703, ours: rootError(kept.estimates, 1, 4) },
  {
    quantity: "shape, error less bias",
    paper: 0,
    ours: rootError(kept.estimates, 0, 2) -
      Math.abs(mean(kept.estimates.map(({ coefficients }) => coefficients[0])) - 2),
    allowed: 0.001,
  },
]);

// %% [markdown]
// ## Error against the censoring rate
//
// The fewer the failures, the more a uniform draw loses. RDCS needs room for all of them, and gains more on RDS the
// fewer they are.

// %%
const horizons = [1.5, 1, 0.7, 0.5, 0.4],
  rates: number[] = [],
  lines: Record<string, { x: number[]; y: number[] }> = {};
for (const horizon of horizons) {
  const data = fleet(50_000, { shape: 2, scale: 4, entry: 0.01, stop: [horizon / 2, 1.5 * horizon] }, 1),
    failures = sum(data.column("x1"));
  rates.push(1 - failures / data.rowCount);
  for (const [name, options] of Object.entries(methods)) {
    if (name === "RDCS" && failures > 1800) continue;
    const line = lines[name] ??= { x: [], y: [] };
    line.x.push(rates.at(-1)!);
    line.y.push((await study("weibull", data, 60, { ...options, size: 2000 })).errors[0]);
  }
}
check(lines.RDS.y.every((error, k) => error < lines.uniform.y[k]), "RDS beats uniform at every rate");
Chart.xy({
  title: "Error of the Weibull shape from 2,000 of 50,000 units",
  x: { title: "Share censored" },
  y: { title: "Root mean squared error about the full fit", scale: "log" },
  layers: Object.entries(lines).flatMap((
    [name, line],
  ) => [{ mark: "line" as const, name, ...line }, { mark: "point" as const, name, ...line }]),
});

// %% [markdown]
// ## Two ways to fail
//
// In the **generalised limited failure population** a known fraction of units can fail early, and all wear out. The paper
// fits it to hard drives; ours are simulated. Its likelihood can have several maxima, which the model lists as `rivals`.

// %%
const disks = drives(100_000, 1), glfp = lifetime({ family: "glfp", defectiveFraction: 0.054 });
const [some, all] = [(await subsampleFit(glfp, disks, { size: 3000 })).model, await fit(glfp, disks)];
check(
  all.coefficients.every((value, j) => Math.abs(some.coefficients[j] - value) < 4 * some.standardErrors[j]),
  "the subsample is within its error of the full fit",
);
Table.from({
  parameter: [...all.names, "mean time to failure"],
  "all 100,000": [...all.coefficients, all.meanTimeToFailure().estimate],
  "3,000": [...some.coefficients, some.meanTimeToFailure().estimate],
  lower: [...some.intervals(), some.meanTimeToFailure()].map(({ lower }) => lower),
  upper: [...some.intervals(), some.meanTimeToFailure()].map(({ upper }) => upper),
});

// %% [markdown]
// The paper's Weibull derivatives and its variance for RDCS are misprinted. The library's are checked against R's
// `survreg` and by coverage.
//
// ## What was reproduced
//
// - **Reproduced:** the exponential and Weibull errors and coverage of Table 4 but one cell, on a design tuned to its censoring rate.
// - **In pattern only:** RDCS landing on the full fit (Table 6); the growing gain as censoring rises.
// - **Not reproduced:** the cells of Table 6, which belong to one data set; the GLFP tables and the drive data were not run.
