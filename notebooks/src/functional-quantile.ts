// %% [markdown]
// # Quantiles from curves, on a fraction of the curves
//
// Yan, Li and Niu, *Optimal subsampling for functional quantile regression*, 2022.
//
// Each row is a curve $x_i(t)$ and a number $y_i$. Functional quantile regression finds the slope function $\beta$ for which
// $\int x_i(t)\,\beta(t)\,dt$ is a given quantile of $y_i$. With $\beta$ a B-spline and $z_i$ the integrals of the curve
// against the basis, it minimises
//
// $$\sum_i w_i\, \rho_\tau(y_i - z_i'\theta) + \tfrac{\lambda}{2} \int \beta''(t)^2\,dt.$$
//
// Yan, Li and Niu draw curves in proportion to $\|z_i\|$
// (L-optimal) or to $\|H^{-1} z_i\|$ (A-optimal), and weight them by the inverse. The first needs no pilot and no
// response, so one draw serves every quantile.

// %%
import { Chart, Dataset, fit, subsampleFit, Table } from "../../mod.ts";
import { type FunctionalQuantileEstimate, functionalQuantileRegression } from "../../lib/subsampling/mod.ts";
import { curves, distance, GRID, trueSlope } from "./support/functional-quantile.ts";
import { repeat } from "./support/subsampling.ts";
import { check, loadTable, mean } from "./support/tools.ts";

const slopeOf = (model: FunctionalQuantileEstimate): number[] => model.slope().map(({ estimate }) => estimate);

// %% [markdown]
// ## How hot could tomorrow be?
//
// The paper's air-quality data are not bundled. In their place: ten years of daily maxima in Melbourne. The curve is the
// last fortnight, and the target is the 0.9 quantile of tomorrow's maximum. Neighbouring fortnights overlap, so the band,
// which takes rows as independent, is only a guide. The penalty is chosen on the subsample.

// %%
const maxima = Array.from((await loadTable("melbourne")).column("maximum")) as number[];
const grid = Array.from({ length: 14 }, (_, day) => day - 14);
const days = Dataset.fromArrays(maxima.slice(14).map((_, day) => maxima.slice(day, day + 14)), maxima.slice(14), {
  target: "tomorrow",
});
const hot = functionalQuantileRegression({ quantile: 0.9, grid });
const estimate = await subsampleFit(hot, days, { size: 1000 });
estimate;

// %%
const full = await fit(hot, days), band = estimate.model.slope();
const below = mean(estimate.model.predict(days).map((bound, day) => +(days.y[day] < bound)));
check(Math.abs(below - 0.9) < 0.03, "nine days in ten, drawn or not, stay below the subsample's bound");
Chart.xy({
  title: "The weight of each past day in tomorrow's 0.9 quantile",
  x: { title: "Days before" },
  y: { title: "Slope" },
  layers: [
    { mark: "rule", y: [0], muted: true },
    {
      mark: "band",
      name: "1,000 days",
      x: grid,
      y: band.map(({ lower }) => lower),
      y2: band.map(({ upper }) => upper),
    },
    { mark: "line", name: "1,000 days", x: grid, y: slopeOf(estimate.model) },
    { mark: "line", name: "all 3,636 days", x: grid, y: slopeOf(full), dashed: true },
  ],
});

// %% [markdown]
// The penalty has the least generalised approximate cross-validation score. Its divisor is the number of rows **drawn**
// less the effective coefficients. The paper's uses the number of all rows, and then hardly penalises at all.
// Here yesterday matters far more than any other day, so little smoothing is best.

// %%
const { candidates, lambda } = estimate.model;
Chart.xy({
  title: "Choosing the penalty on the subsample",
  x: { title: "Penalty", scale: "log" },
  y: { title: "GACV" },
  layers: [
    { mark: "line", x: candidates.map((candidate) => candidate.lambda), y: candidates.map(({ gacv }) => gacv) },
    { mark: "rule", x: [lambda], muted: true },
  ],
});

// %% [markdown]
// ## Error against the size of the subsample (Figure 1)
//
// Curves on 100 points with normal, $t_3$ or $t_2$ spline coefficients, $\beta(t) = 2t^2 + t/4 + 1$, normal errors and
// the median. We use the paper's 18 knots and no intercept, but 20,000 curves for its 100,000 and 30 repeats for its
// 1,000. It does not state its penalty; ours is 0.001, as in its timings, scaled to our fifth of the rows. Its A-optimal
// sampler needs the density of the errors, for which we take one kernel estimate from a pilot.

// %%
const median = functionalQuantileRegression({ knots: 18, lambda: 0.0002, intercept: false }),
  truth = GRID.map(trueSlope);
const sizes = [600, 1000, 1600], criteria = ["uniform", "L", "A"] as const;
const designs = [{ name: "normal", degrees: undefined }, { name: "t3", degrees: 3 }, { name: "t2", degrees: 2 }];
const results = [];
for (const { name, degrees } of designs) {
  const data = curves(20_000, degrees, 1), errors: number[][] = [], hits: number[] = [];
  for (const criterion of criteria) {
    const paper = { criterion, draw: "replacement", uniformShare: 0, pool: "none" } as const, bySize = [];
    for (const size of sizes) {
      const models = await repeat(
        30,
        async (seed) => (await subsampleFit(median, data, { ...paper, size, seed })).model,
      );
      bySize.push(mean(models.map((model) => distance(slopeOf(model), truth))));
      hits.push(
        mean(
          models.flatMap((model) =>
            model.slope().map(({ lower, upper }, j) => +(lower <= truth[j] && truth[j] <= upper))
          ),
        ),
      );
    }
    errors.push(bySize);
  }
  results.push({ name, errors, coverage: mean(hits) });
}
Chart.grid(
  results.map(({ name, errors }) =>
    Chart.xy({
      title: `${name} coefficients`,
      x: { title: "Curves drawn" },
      y: { title: "Root integrated squared error" },
      layers: criteria.map((criterion, k) => ({ mark: "line", name: criterion, x: sizes, y: errors[k] })),
      width: 200,
      height: 180,
    })
  ),
  { title: "The heavier the tails, the more an optimal draw gains", columns: 3 },
);

// %% [markdown]
// The paper shows these errors only in figures, so there are no numbers to set beside ours. Its text makes two claims
// that we can test: both samplers always beat a uniform draw, and they are close to each other. Each ratio below has an
// error of about 3%.

// %%
const ratios = results.map(({ name, errors: [uniform, byL, byA], coverage }) => ({
  design: name,
  paper: "L and A both below uniform",
  "L / uniform": mean(byL) / mean(uniform),
  "A / uniform": mean(byA) / mean(uniform),
  "coverage of the 95% band": coverage,
}));
check(ratios[1]["L / uniform"] < 0.93 && ratios[2]["L / uniform"] < 0.75, "L beats uniform under heavy tails");
check(ratios.every((row) => Math.abs(row["A / uniform"] / row["L / uniform"] - 1) < 0.12), "A and L are close");
check(ratios.every((row) => row["coverage of the 95% band"] > 0.92), "the band covers the slope function");
Table.from(ratios);

// %% [markdown]
// Normal curves are all of much the same length, so there is little to gain, and the three draws tie.
//
// The paper solves each fit by reweighted least squares, with a weight that is off by a factor of 2 and so fits twice the
// stated penalty. The library uses an interior-point method, which is exact in about a dozen steps.
//
// ## What was reproduced
//
// - **Reproduced:** no printed number: the paper gives its errors in figures only, and its tables are timings.
// - **In pattern only:** Figure 1 for heavy-tailed curves and normal errors: both samplers beat uniform, and are close.
// - **Not reproduced:** a gain for normal curves; the other error laws and the air-quality data were not run.
