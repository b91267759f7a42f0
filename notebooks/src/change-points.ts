// %% [markdown]
// # Change points, with kernels and by cross-validation
//
// Alain Celisse, *Contributions à la calibration d'algorithmes d'apprentissage : validation-croisée et détection de
// ruptures*, habilitation thesis, 2018, chapter 6.
//
// **Where does a series change, and how many times?** A kernel $k$ turns any change of distribution into a change of
// mean in its feature space. With $d^2(x, y) = k(x, x) + k(y, y) - 2k(x, y)$, a segment $S$ costs
// $$\frac{1}{|S|}\sum_{i < j \in S} d^2(x_i, x_j),$$
// and a dynamic programme finds the cheapest cut into $D$ segments for every $D$. The cost always falls with $D$, so
// $D$ is chosen under the penalty $\big(c_1 \log\binom{n-1}{D-1} + c_2 D\big)/n$. For large $D$ the cost falls only by
// fitting noise; twice that slope gives $c_1$ and $c_2$.

// %%
import { changePoints, type ChangePointsOptions, Chart, Table } from "../../mod.ts";
import { changePointTracker, segmentationDistance } from "../../lib/selection/mod.ts";
import { BREAKS, differentMoments, equalMoments, histograms, LENGTH, noisySteps } from "./support/change-points.ts";
import { check, compare, loadTable, mean, Random } from "./support/tools.ts";

// %% [markdown]
// ## The Nile
//
// The yearly flow at Aswan, from 1871 to 1970. The linear kernel looks for changes in the mean.

// %%
const nile = await loadTable("nile"), flow = nile.column("flow") as number[];
const river = await changePoints(flow, { kernel: "linear" });
check(river.breakpoints.length === 1 && nile.column("year")[river.breakpoints[0]] === 1899, "one break, in 1899");
river;

// %%
river.plot();

// %% [markdown]
// The same search runs on-line. How soon would the drop of 1899 have been seen? Looking every year raises the chance
// of a false alarm above that of one look.

// %%
const tracker = changePointTracker({ kernel: "linear" }), looks = [];
for (const [i, volume] of flow.slice(0, 40).entries()) {
  tracker.push(volume);
  if (i < 27 || i % 2 === 0) continue;
  const { breakpoints } = await tracker.changePoints({ criterion: "lebarbier" });
  looks.push({ "data up to": String(1871 + i), breaks: breakpoints.map((at) => 1871 + at).join(", ") || "none" });
}
Table.from(looks);

// %% [markdown]
// ## A series that drifts
//
// The thesis assumes independent points, and its rule cuts a random walk into many steps. By default foldwise lets a
// model of drift compete with those steps: straight lines in autoregressive noise. It says when that model wins.

// %%
const shocks = new Random(3), walk = [0];
while (walk.length < 300) walk.push(walk[walk.length - 1] + shocks.normal());
const stepped = await changePoints(walk, { criterion: "slope" }), drifting = await changePoints(walk);
check(stepped.segments > 10 && drifting.segments === 1, "only the slope heuristic cuts a random walk");
drifting;

// %% [markdown]
// Changes that stand out from the drift are still found. Here the same walk jumps at 100, and starts to climb at 200.

// %%
const changed = await changePoints(walk.map((value, i) => value + (i < 100 ? 0 : 15) + 1.5 * Math.max(0, i - 200)));
const [jump, climb] = changed.breakpoints;
check(changed.segments === 3 && jump === 100 && Math.abs(climb - 200) <= 5, "the jump and the change of slope");
changed.plot();

// %% [markdown]
// ## Changes that no mean or variance shows
//
// Here the law switches ten times among Bernoulli, normal and exponential, all with mean 0.5 and variance 0.25. The true
// breaks are at 100, 130, 220, 320, 370, 520, 620, 740, 790 and 870. The penalty is cautious: on this series it
// finds the ends of the Bernoulli stretches and leaves the subtler changes between normal and exponential.

// %%
(await changePoints(equalMoments(new Random(0)), { bandwidth: 0.16 })).plot();

// %% [markdown]
// ## The thesis's simulations
//
// Each series has 1,000 points in 11 segments. We make 100 runs (20 for histograms) where the thesis makes 500. The
// thesis prints its errors as Frobenius distances $d_F$; they must be squared ones, as $d_F \le \sqrt{20}$ here.

// %%
async function study(runs: number, make: (random: Random) => number[] | number[][], options: ChangePointsOptions) {
  const atTruth: (readonly number[])[] = [], chosen: (readonly number[])[] = [];
  for (let run = 0; run < runs; run++) {
    const found = await changePoints(make(new Random(1, run)), options);
    atTruth.push(found.candidates[10].breakpoints);
    chosen.push(found.breakpoints);
  }
  const error = mean(atTruth.map((breaks) => segmentationDistance(breaks, BREAKS, LENGTH).frobenius ** 2));
  return { error, atTruth, chosen };
}

const hitRate = (cuts: (readonly number[])[], within: number) =>
  mean(cuts.flatMap((breaks) => BREAKS.map((truth) => +breaks.some((at) => Math.abs(at - truth) <= within))));

const eleven = { segments: 11 };
const gaussian1 = await study(100, differentMoments, { bandwidth: 0.1 });
const linear1 = await study(100, differentMoments, { kernel: "linear", ...eleven });
const gaussian2 = await study(100, equalMoments, { bandwidth: 0.16, ...eleven });
const linear2 = await study(100, equalMoments, { kernel: "linear", ...eleven });

compare([
  { quantity: "Scenario 1, Gaussian kernel: dF² at D = 11", paper: 1.71, ours: gaussian1.error, allowed: 0.6 },
  { quantity: "Scenario 1, linear kernel: dF² at D = 11", paper: 10.39, ours: linear1.error, allowed: 1.5 },
  { quantity: "Scenario 1, chosen D: found exactly (paper: over)", paper: 0.5, ours: hitRate(gaussian1.chosen, 0) },
  { quantity: "Scenario 1, chosen D: found within 3 (paper: over)", paper: 0.8, ours: hitRate(gaussian1.chosen, 3) },
  {
    quantity: "Scenario 2: found exactly (paper: 0.38 to 0.47)",
    paper: 0.425,
    ours: hitRate(gaussian2.atTruth, 0),
    allowed: 0.08,
  },
  {
    quantity: "Scenario 2: found within 3 (paper: 0.70 to 0.79)",
    paper: 0.745,
    ours: hitRate(gaussian2.atTruth, 3),
    allowed: 0.08,
  },
]);

// %%
const positions = Array.from({ length: LENGTH }, (_, i) => i);
const shareAt = (cuts: (readonly number[])[]) => positions.map((at) => mean(cuts.map((cut) => +cut.includes(at))));
Chart.xy({
  title: "Scenario 2: where the breaks are put",
  x: { title: "Index" },
  y: { title: "Share of runs" },
  layers: [
    { mark: "line", name: "Gaussian kernel", x: positions, y: shareAt(gaussian2.atTruth) },
    { mark: "line", name: "Linear kernel", x: positions, y: shareAt(linear2.atTruth) },
  ],
});

// %% [markdown]
// The thesis also claims that the chi-square kernel suits histograms better than the Gaussian one, and that the low-rank
// method improves with its landmarks. Its greedy splits keep it behind the exact search, in return for linear time. We
// draw the landmarks by randomly pivoted Cholesky, which also serves vectors, where the thesis uses an even grid.

// %%
const errors = {
  "Histograms, chi-square kernel": await study(20, histograms, { kernel: "chi-square", bandwidth: 0.1, ...eleven }),
  "Histograms, Gaussian kernel": await study(20, histograms, { bandwidth: 1, ...eleven }),
  "Scenario 2, 4 landmarks": await study(100, equalMoments, { bandwidth: 0.16, landmarks: 4, ...eleven }),
  "Scenario 2, 10 landmarks": await study(100, equalMoments, { bandwidth: 0.16, landmarks: 10, ...eleven }),
  "Scenario 2, 40 landmarks": await study(100, equalMoments, { bandwidth: 0.16, landmarks: 40, ...eleven }),
  "Scenario 2, exact": gaussian2,
};
const [chiSquare, plain, few, , many, exact] = Object.values(errors).map(({ error }) => error);
check(chiSquare < plain, "the chi-square kernel is better on histograms");
check(few > many && many > exact, "more landmarks come closer to the exact search");
Table.from(Object.entries(errors).map(([search, { error }]) => ({ search, "dF² at D = 11": error })));

// %% [markdown]
// ## Noise whose level varies
//
// Least squares gains most by cutting where the noise is loud. Scoring each segment by its leave-one-out loss (`p: 1`)
// charges it for its own variance. The thesis claims a tie under constant noise and a gain of up to 20% otherwise, but
// prints no design, so this one is ours. The error is the mean squared distance from the true means, over 200 runs.

// %%
async function errorOfMeans(loud: number, quiet: number, options: ChangePointsOptions): Promise<number> {
  const losses = [];
  for (let run = 0; run < 200; run++) {
    const { truth, series } = noisySteps(new Random(2, run), loud, quiet);
    const segments = (await changePoints(series, { kernel: "linear", maxSegments: 30, ...options })).toRecords();
    const fitted = segments.flatMap((segment) => Array<number>(Number(segment.length)).fill(Number(segment.mean)));
    losses.push(mean(fitted.map((value, i) => (value - truth[i]) ** 2)));
  }
  return mean(losses);
}

const procedures: Record<string, ChangePointsOptions> = {
  "Least squares, D = 5": { segments: 5 },
  "Leave-one-out, D = 5": { segments: 5, p: 1 },
  "Least squares, Lebarbier's penalty": { criterion: "lebarbier" },
  "Least squares, D by cross-validation": { criterion: "cross-validation" },
  "Leave-one-out, D by cross-validation": { p: 1 },
};
const rows = [];
for (const [procedure, options] of Object.entries(procedures)) {
  rows.push({
    procedure,
    varying: await errorOfMeans(0.6, 0.05, options),
    constant: await errorOfMeans(0.1, 0.1, options),
  });
}
check(rows[1].varying < 0.9 * rows[0].varying, "leave-one-out gains under varying noise");
check(Math.abs(rows[1].constant / rows[0].constant - 1) < 0.1, "and ties under constant noise");
Table.from(rows);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** the errors of the Gaussian and linear kernels in Scenario 1, and the detection rates in Scenario 2.
// - **In pattern only:** the chi-square kernel on histograms, the effect of landmarks, and the gain of leave-one-out under varying noise.
// - **Not reproduced:** detection rates above 0.5 and 0.8 for every break with D chosen; that leave-one-out with cross-validation is best overall. The copy-number data are not available.
