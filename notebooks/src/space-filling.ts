// %% [markdown]
// # A sample that fills the space
//
// Diao, Wang and He, *A distance metric-based space-filling subsampling method for nonparametric models*, 2024.
//
// A Gaussian process can afford a thousand rows, and the table has a hundred thousand. Which rows should it get? Its
// error at a point grows with the distance to the nearest training row, so Diao, Wang and He make that distance small
// everywhere:
//
// 1. Cut the space into about $m = n/2$ equal cells, as round as cells can be: those of the lattice $A_p^*$.
// 2. Give a cell with $N_w$ of the $N$ rows about $n N_w / N$ of the $n$ places, and at least one.
// 3. Within a cell, take the rows at evenly spaced quantiles of the target.
//
// In the plane the cells are hexagons. Here they are over 1,000 earthquakes near Fiji.

// %%
import {
  Chart,
  type Dataset,
  fit,
  knnRegressor,
  type Learner,
  spaceFillingSample,
  supportPointSplit,
  Table,
  twin,
} from "../../mod.ts";
import { gaussianProcess } from "../../lib/splitting/mod.ts";
import { Samples } from "./support/samples.ts";
import { branin, chirp } from "./support/space_filling.ts";
import { check, compare, densityBars, loadDataset, mean, Random, standardDeviation } from "./support/tools.ts";
import { uniformDesign } from "./support/twinning.ts";

const quakes = await loadDataset("quakes", { target: "depth", features: ["long", "lat"] });
const sample = await spaceFillingSample(quakes, { size: 100 });
sample.plot();

// %%
sample;

// %% [markdown]
// ## How round are the cells?
//
// The paper's Table 1 gives the diameter of a cell of volume 1 in $p$ dimensions. Every row is within one diameter of a
// chosen row, so smaller is better.

// %%
const random = new Random(1);
const printed = {
  lattice: [1.24, 1.41, 1.55, 1.67, 1.78, 1.88, 1.97, 2.06, 2.15],
  hypercube: [1.41, 1.73, 2.00, 2.24, 2.45, 2.65, 2.83, 3.00, 3.16],
};
const diameters = [];
for (const method of ["lattice", "hypercube"] as const) {
  for (const [i, paper] of printed[method].entries()) {
    const data = uniformDesign(50, i + 2, () => 0, random);
    const { cellDiameter } = await spaceFillingSample(data, { size: 50, cells: 1, volume: 1, method });
    diameters.push({ quantity: `${method}, p = ${i + 2}`, paper, ours: cellDiameter, allowed: 0.005 });
  }
}
compare(diameters);

// %% [markdown]
// ## Better predictions from the same number of rows
//
// The paper's first experiment takes 1,000 of 10,000 uniform points on the Branin–Hoo function. We repeat it 8 times,
// not 100, and stop the support points after 20 moves on batches. The paper does not give its kernel, so only the order
// of the samplers can be compared; ours is Matérn 5/2 with a length scale of 1. Nearest neighbours get the best of a
// few $k$.

// %%
async function meanError(learner: Learner, train: Dataset, test: Dataset) {
  const predictions = (await fit(learner, train)).predict(test) as number[];
  return mean(predictions.map((value, i) => Math.abs(value - test.y[i])));
}

const size = 1000, cells = { size, cells: 500, volume: 1 };
const smooth = gaussianProcess({ kernel: "matern-5/2", lengthScale: 1, nugget: 1e-10 });
const byProcess = new Samples(), byNeighbors = new Samples();
for (let seed = 0; seed < 8; seed++) {
  const data = uniformDesign(10_000, 2, branin, random), test = uniformDesign(1000, 2, branin, random);
  const choices = {
    "random": random.sample(data.rowCount, size),
    "twinning": (await twin(data, { size, seed })).indices,
    "support points": (await supportPointSplit(data, { size, seed, maxIterations: 20, batchSize: 5000 })).indices,
    "hypercube": (await spaceFillingSample(data, { ...cells, method: "hypercube" })).indices,
    "lattice": (await spaceFillingSample(data, cells)).indices,
  };
  for (const [name, rows] of Object.entries(choices)) {
    const train = data.subset(rows);
    byProcess.add(name, await meanError(smooth, train, test));
    byNeighbors.add(
      name,
      Math.min(...await Promise.all([2, 3, 4, 6].map((k) => meanError(knnRegressor({ k }), train, test)))),
    );
  }
}
Chart.grid([
  byNeighbors.boxes("Nearest neighbours", { title: "Mean absolute error" }, 260),
  byProcess.boxes("Gaussian process", { title: "Mean absolute error" }, 260),
], { title: "1,000 of 10,000 rows on the Branin–Hoo function" });

// %%
const gain = (errors: Samples) => errors.median("lattice") / errors.median("random");
const gap = byNeighbors.median("lattice") / byProcess.median("lattice");
check(gain(byNeighbors) < 0.85 && gain(byProcess) < 0.7, "the lattice beats random rows under both models");
check(gap > 1000, "the errors of nearest neighbours are thousands of times those of the process");
Table.from({
  "ratio of median errors": [
    "lattice / random, neighbours",
    "lattice / random, process",
    "neighbours / process, lattice",
  ],
  paper: ["below 1", "below 1", "thousands"],
  ours: [gain(byNeighbors), gain(byProcess), gap],
});

// %% [markdown]
// In the paper, support points are the best sampler for nearest neighbours. Ours, stopped early, are not.
//
// ## When one feature does nothing
//
// If the target is $\cos(55 x_1^2)$, only the spread along $x_1$ matters. Squares line up in columns, and the central
// rows of a column share nearly one $x_1$. The hexagons are turned, so theirs do not.

// %%
const alongOne = gaussianProcess({ kernel: "matern-5/2", lengthScale: [0.1, 100], nugget: 1e-10 });
const inertErrors = new Samples(), histograms: Chart[] = [];
for (let run = 0; run < 4; run++) {
  const data = uniformDesign(100_000, 2, chirp, random), test = uniformDesign(1000, 2, chirp, random);
  inertErrors.add("random", await meanError(alongOne, data.subset(random.sample(data.rowCount, size)), test));
  for (const method of ["hypercube", "lattice"] as const) {
    const train = data.subset((await spaceFillingSample(data, { ...cells, method })).indices);
    inertErrors.add(method, await meanError(alongOne, train, test));
    if (run > 0) continue;
    const layers = [densityBars(train.column(0), 100)], y = { title: "Density", domain: [0, 3.5] } as const;
    histograms.push(
      Chart.xy({ title: `Rows from ${method} cells`, x: { title: "x1" }, y, layers, width: 300, height: 170 }),
    );
  }
}
Chart.grid(histograms, { title: "1,000 of 100,000 rows, along the feature that matters" });

// %%
check(inertErrors.median("lattice") < inertErrors.median("hypercube") / 2, "the lattice beats squares");
inertErrors.table();

// %% [markdown]
// The lattice beats the squares, as in the paper. With this fixed kernel it does not clearly beat random rows.
//
// ## A caution: the noise looks smaller than it is
//
// The central targets of a cell are also its least noisy ones. That helps the fitted mean, but a noise level or an
// interval estimated from the sample is too small. Calibrate those on `rest`.

// %%
const noisy = uniformDesign(10_000, 2, (x) => branin(x) + 0.2 * random.normal(), random);
const { indices, rest } = await spaceFillingSample(noisy, { size });
const noiseOf = (rows: readonly number[]) =>
  standardDeviation(rows.map((row) => noisy.y[row] - branin([...noisy.row(row)])));
check(noiseOf(indices) < 0.9 * noiseOf(rest), "the chosen rows are less noisy");
Table.from({ rows: ["chosen", "rest"], "sd of the noise (true 0.2)": [noiseOf(indices), noiseOf(rest)] });

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** all 18 cell diameters of Table 1.
// - **In pattern only:** on the Branin–Hoo function the lattice beats random rows under both models; with an inert
//   feature it beats hypercubes.
// - **Not reproduced:** support points as the best sampler for nearest neighbours; a clear gain over random rows with
//   an inert feature; the other three designs, the ozone and wind data, and the RU, OSS and GLSS samplers were not run.
