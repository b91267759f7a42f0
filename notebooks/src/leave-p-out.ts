// %% [markdown]
// # Exact leave-p-out
//
// Alain Celisse, *Contributions à la calibration d'algorithmes d'apprentissage : validation-croisée et détection de
// ruptures*, habilitation thesis, 2018, chapters 1 to 5.
//
// **Ten-fold cross-validation gives another answer for every seed. What is the mean over all splits?** There are
// $\binom{n}{p}$ ways to hold out $p$ rows, far too many to try. But for a held-out row, the training set is just a
// random $m = n - p$ of the other rows. Its $k$-th nearest training row is therefore its $l$-th nearest row overall with
// a chance that is the same for every row,
// $$\pi_l = \binom{l-1}{k-1}\binom{n-1-l}{m-k}\Big/\binom{n-1}{m},$$
// and the other $k - 1$ voters are a random few of the $l - 1$ closer rows. One neighbour search then gives the exact
// risk for every $k$ and every $p$. Histograms, kernel estimates and local averages yield to the same counting.

// %%
import { Chart, fit, histogram, kernelDensity, knnClassifier, leavePOut, leavePOutPath, tune } from "../../mod.ts";
import { identificationRates, lossRatios } from "./support/leave-p-out.ts";
import {
  argMin,
  check,
  compare,
  densityBars,
  linearSpace,
  loadDataset,
  logSpace,
  mean,
  Random,
} from "./support/tools.ts";

// %% [markdown]
// ## Tumours
//
// 569 biopsies with 30 measurements each. Holding out 57 is ten-fold cross-validation with every possible fold.

// %%
const tumours = (await loadDataset("breast_cancer", { target: "diagnosis" })).standardize();
await leavePOut(knnClassifier({ k: 5 }), tumours, { p: 57 });

// %% [markdown]
// Each grey line below is one ten-fold run. They disagree about the best $k$; their mean is the exact curve.

// %%
const grid = { k: [1, 3, 5, 7, 9, 11, 13, 15, 19, 25] };
const cloud = await leavePOutPath(knnClassifier, tumours, { grid, p: [57], foldRepeats: 20 });
check(
  Math.abs(mean(cloud.foldCurves.map((curve) => curve[2])) - cloud.risks[2][0]) < 0.002,
  "ten-fold averages to the exact risk",
);
cloud.plot("curve");

// %%
(await leavePOutPath(knnClassifier, tumours, { grid })).plot("map");

// %% [markdown]
// ## A geyser
//
// For a density the risk is a straight line in $1/(n - p)$, so the best number of bins is known for every $p$ at once.
// Holding out more rows asks for a simpler picture.

// %%
const geyser = await loadDataset("faithful", { features: ["eruptions"] });
const path = await leavePOutPath(histogram, geyser, { grid: { bins: linearSpace(1, 40, 40) }, p: "all" });
path;

// %%
const smooth = await tune(kernelDensity, geyser, { grid: { bandwidth: logSpace(0.04, 0.8, 25) }, p: 136 });
const { bins } = path.best[135], minutes = linearSpace(1.2, 5.5, 200);
check((await fit(histogram({ bins }), geyser)).predict([3])[0] < 0.2, "eruptions of three minutes are rare");
Chart.xy({
  title: "Old Faithful, smoothed by exact leave-136-out",
  x: { title: "Length of eruption (minutes)" },
  y: { title: "Density" },
  layers: [
    { ...densityBars(geyser.column(0), bins as number), name: `${bins} bins`, opacity: 0.4 },
    {
      mark: "line",
      name: `Bandwidth ${smooth.best.bandwidth!.toFixed(2)}`,
      x: minutes,
      y: smooth.model.predict(minutes),
    },
  ],
});

// %% [markdown]
// ## The best p is far from 1 (Figure 5.1)
//
// Choose the number of bins by leave-p-out, and divide the chosen histogram's true loss by the least that any number of
// bins has. The thesis says only that its density is a mixture of betas; we use Beta(3, 7)/2 + Beta(10, 5)/2. The curves
// are flat near their minima, so these few runs place them only roughly.

// %%
const shares = linearSpace(0, 0.94, 48), random = new Random(0);
const small = await lossRatios(100, 21, shares, 2000, random),
  large = await lossRatios(10_000, 117, shares, 500, random);
Chart.xy({
  title: "Loss of the chosen histogram over the least possible",
  x: { title: "Share held out, p / n" },
  y: { title: "Mean ratio", domain: [1.3, 2.6] },
  layers: [{ mark: "line", name: "n = 100", x: shares, y: small }, {
    mark: "line",
    name: "n = 10,000",
    x: shares,
    y: large,
  }],
});

// %%
check(Math.min(...small) < small[0] - 0.15, "at n = 100, a large p beats leave-one-out");
compare([
  { quantity: "Best p / n at n = 100", paper: 0.56, ours: shares[argMin(small)], allowed: 0.1 },
  { quantity: "Best p / n at n = 10,000", paper: 0.24, ours: shares[argMin(large)], allowed: 0.15 },
]);

// %% [markdown]
// ## Finding a true model (the claim of Figure 5.3)
//
// If the density really is a histogram, leave-one-out keeps choosing too many bins, and only $p/n \to 1$ finds the truth.
// The thesis does not give its densities; ours has heights 0.4, 1.6, 0.8 and 1.2, with $n = 1000$.

// %%
const held = [1, 100, 300, 500, 650, 800, 900], rates = await identificationRates(1000, held, 1000, random);
check(rates[0] < 0.88 && rates[5] > 0.97, "only a large p identifies the four bins");
Chart.xy({
  title: "How often the true four bins are chosen",
  x: { title: "Rows held out, of 1,000" },
  y: { title: "Share of 1,000 runs" },
  layers: [{ mark: "line", x: held, y: rates }, { mark: "point", x: held, y: rates }],
});

// %% [markdown]
// Two printed formulas are corrected in the library: Proposition 2.5 lacks a factor $n - p$ inside its logarithm, and
// the brackets of Proposition 2.4 do not balance. The tests hold every closed form against all splits.
//
// ## What was reproduced
//
// - **Reproduced:** the best shares to hold out of Figure 5.1, at n = 100 and n = 10,000, on a density chosen to fit the text.
// - **In pattern only:** identification of a true histogram as p / n grows (Figure 5.3), on a density of our own.
// - **Not reproduced:** Figures 5.2 and 5.4, which were not attempted. The thesis has no real data for these chapters.
