// %% [markdown]
// # Unlabelled rows steady a fit over shards
//
// Jiyuan Tu, Weidong Liu and Xiaojun Mao, *Distributed Estimation on Semi-Supervised Generalized Linear Model*.
//
// **How can shards reach the pooled fit while sending only vectors?** The centre adds up the gradient $g$ of all
// labelled rows at $b_0$, and a shard then solves
// $$\min_b\; C(b) - \langle \nabla C(b_0) - g,\, b\rangle, \qquad C(b) = \frac1{n^*}\sum_i \psi(x_i^\top b),$$
// where $\psi$ is the cumulant function of a GLM with a canonical link. The shard supplies only curvature, and $C$ has
// no $y$ in it, so all its $n^*$ rows count, labelled or not. Only $g$ decides where the iteration ends: unlabelled rows
// never change the answer, but they bring it sooner, and where labelled rows alone diverge.

// %%
import { Chart, Dataset, distributedFit, fit, glm, Shards, Table } from "../../mod.ts";
import { Samples } from "./support/samples.ts";
import {
  batchSgdStart,
  BETA,
  draw,
  errorOf,
  gradientSizes,
  imputedSteps,
  localSgdStart,
  shardsOf,
} from "./support/semi-supervised-glm.ts";
import { check, compare, loadTable, Random } from "./support/tools.ts";

// %% [markdown]
// ## Letters
//
// The paper's face attributes are not available; 20,000 printed letters stand in, A to M against N to Z. We keep 2,000
// labels, so each of 40 shards has 50 for 17 coefficients, and 450 unlabelled rows. One shard solves.

// %%
const records = (await loadTable("letters")).toRecords().map(({ letter, ...shape }) => ({
  ...shape,
  early: String(letter) <= "M",
}));
const labeled = Dataset.from(records.slice(0, 2000), { target: "early" }), logistic = glm({ family: "binomial" });
const helpedShards = await Shards.split(labeled, { count: 40, unlabeled: records.slice(2000) });
const oneSolver = { method: "surrogate", solvers: ["shard 1"] } as const;
const helped = await distributedFit(logistic, helpedShards, oneSolver);
const alone = await distributedFit(logistic, await Shards.split(labeled, { count: 40 }), oneSolver);
const pooled = await fit(logistic, labeled);
const gap = (b: readonly number[]): number => Math.hypot(...b.map((value, j) => value - pooled.coefficients[j]));
check(helped.converged && gap(helped.coefficients) < 1e-6 && helped.rounds < alone.rounds, "the pooled fit, sooner");
Chart.xy({
  title: "The way to the pooled fit",
  x: { title: "Rounds" },
  y: { title: "Distance from the pooled coefficients", scale: "log" },
  layers: ([["With unlabelled rows", helped], ["Labelled rows only", alone]] as const).map(([name, { trace }]) => (
    { mark: "line", name, x: trace.map(({ rounds }) => rounds), y: trace.map(({ coefficients }) => gap(coefficients)) }
  )),
});

// %% [markdown]
// With only 17 coefficients, Newton's method, which sends a matrix each round, takes far fewer rounds for
// about as many numbers. Surrogate steps pay when that matrix is large, as its size is the square of the vector's.

// %%
const newton = await distributedFit(logistic, await Shards.split(labeled, { count: 40 }));
Table.from(
  ([["surrogate, with unlabelled rows", helped], ["surrogate, labelled only", alone], ["newton", newton]] as const)
    .map(([method, { rounds, numbersSent, converged }]) => ({ method, rounds, numbersSent, converged })),
);

// %% [markdown]
// ## Tables 1, 2 and 4: the linear model
//
// 20 shards of 100 labelled rows and $n^*$ rows in all, with 20 correlated features. The paper has no safeguard and no
// proximal term, so both are off. Table 1 takes one step from the first shard's fit; a share of the shards solve, and
// their steps are averaged. Table 4 takes five from a poor start. We make 60 runs to the paper's 100, so a mean may
// differ by half the printed standard deviation, which is three Monte-Carlo errors.

// %%
const linear = glm({ intercept: false }), raw = { proximal: 0, safeguard: false, workers: 1 };
const random = new Random(0), found = new Samples(), SHARES = [0, 0.2, 0.5, 1];
for (let run = 0; run < 60; run++) {
  const data = draw(2000, "gaussian", random),
    pool = draw(8000, "gaussian", random),
    poor = BETA.map((b) => b + random.normal());
  for (const total of [100, 200, 500]) {
    const shards = await shardsOf(data, pool, 20, total - 100);
    for (const solvers of SHARES) {
      const { trace } = await distributedFit(linear, shards, { ...raw, solvers, maxIterations: 1 });
      found.add(`one step ${total} ${solvers}`, errorOf(trace[1].coefficients));
      if (total === 500 && solvers === 0) {
        gradientSizes(data, pool, 20, trace[0].coefficients).forEach((size, i) => found.add(`gradient ${i}`, size));
      }
    }
    for (const solvers of [0, 1]) {
      const { trace } = await distributedFit(linear, shards, { ...raw, solvers, maxIterations: 5, start: poor });
      found.add(`five steps ${total} ${solvers}`, errorOf(trace.at(-1)!.coefficients));
    }
  }
}
const TABLE_1 = {
  100: [[0.588, 0.226], [0.31, 0.083], [0.236, 0.053], [0.213, 0.042]],
  200: [[0.321, 0.109], [0.193, 0.041], [0.163, 0.03], [0.154, 0.026]],
  500: [[0.203, 0.04], [0.156, 0.026], [0.145, 0.028], [0.142, 0.028]],
};
const who = (share: number): string => share ? `${100 * share}% solve` : "one solves";
compare(
  Object.entries(TABLE_1).flatMap(([total, cells]) =>
    cells.map(([paper, sd], i) => (
      {
        quantity: `one step, n* = ${total}, ${who(SHARES[i])}`,
        paper,
        ours: found.mean(`one step ${total} ${SHARES[i]}`),
        allowed: sd / 2,
      }
    ))
  ),
);

// %% [markdown]
// In Table 4 a single solver diverges without unlabelled rows. Table 2 shows why the method does not simply add those
// rows to the loss: that naive loss has a gradient at the truth of many times the variance. The paper prints no spread
// for Table 2; one run varies by about half its mean, so we allow a quarter.

// %%
const TABLE_4 = [[100, 0, 28.978, 37.931], [200, 0, 1.476, 1.927], [500, 0, 0.145, 0.038], [100, 1, 0.126, 0.022], [
  200,
  1,
  0.125,
  0.022,
], [500, 1, 0.125, 0.022]];
check(found.mean("five steps 100 0") > 5 && found.mean("five steps 200 0") > 0.3, "one solver with few rows diverges");
compare([
  ...TABLE_4.map(([total, share, paper, sd]) => (
    {
      quantity: `five steps, n* = ${total}, ${who(share)}`,
      paper,
      ours: found.mean(`five steps ${total} ${share}`),
      allowed: sd / 2,
    }
  )),
  ...([["labelled", 0.997], ["naive", 18.476], ["surrogate", 2.196]] as const).map(([name, paper], i) => (
    { quantity: `gradient variance, ${name} loss`, paper, ours: found.mean(`gradient ${i}`), allowed: paper / 4 }
  )),
]);

// %% [markdown]
// ## Figures 2 and 3: baselines and starts
//
// 100 shards of 50 labelled and 400 unlabelled rows, over 5 runs. Imputing the missing targets only damps the step.
// The paper does not spell out the imputation or its gradient steps, so those are our reading.

// %%
const paths = new Samples(), STEPS = [0, 1, 2, 3, 4, 5];
const note = (name: string, path: readonly (readonly number[])[]): void =>
  STEPS.forEach((step) => paths.add(`${name} ${step}`, errorOf(path[Math.min(step, path.length - 1)])));
for (let run = 0; run < 5; run++) {
  const data = draw(5000, "gaussian", random), pool = draw(40_000, "gaussian", random);
  const [semi, plain] = [await shardsOf(data, pool, 100, 400), await shardsOf(data, pool, 100, 0)];
  const walk = async (shards: Shards, solvers: number, start?: number[]) =>
    (await distributedFit(linear, shards, { ...raw, solvers, start, maxIterations: 5 })).trace.map((at) =>
      at.coefficients
    );
  const single = await walk(semi, 0);
  note("One solves", single);
  note("Own fit", single);
  note("All solve", await walk(semi, 1));
  note("One solves, labelled only", await walk(plain, 0));
  note("All solve, imputed", await imputedSteps(data, pool, 100, single[0], 5));
  note("Batch gradient start", await walk(semi, 0, batchSgdStart(data, 100, random)));
  note("Local gradient start", await walk(semi, 0, localSgdStart(data, 100, random)));
  paths.add("pooled", errorOf((await fit(linear, data)).coefficients));
}
const last = (name: string): number => paths.mean(`${name} 5`) / paths.mean("pooled");
check(last("One solves") < 1.15 && last("All solve") < 1.05, "unlabelled rows reach the pooled error in five steps");
check(last("One solves, labelled only") > 100 && last("All solve, imputed") > 3, "the baselines do not");
const lines = (title: string, names: string[]): Chart =>
  Chart.xy({
    title,
    subtitle: "The dashed line is the pooled fit",
    x: { title: "Step" },
    y: { title: "Error of the coefficients", scale: "log" },
    layers: [
      { mark: "rule", y: [paths.mean("pooled")], dashed: true, muted: true },
      ...names.map((name) => ({
        mark: "line" as const,
        name,
        x: STEPS,
        y: STEPS.map((step) => paths.mean(`${name} ${step}`)),
      })),
    ],
  });
lines("Methods", ["One solves", "All solve", "One solves, labelled only", "All solve, imputed"]);

// %%
lines("Starts, with one solver", ["Own fit", "Batch gradient start", "Local gradient start"]);

// %% [markdown]
// ## Table 5: the logistic model
//
// 20 shards of 300 labelled rows, one step, 30 runs. We solve each shard's problem exactly, where the paper uses
// conjugate gradients. Its order of the methods holds, but with few rows our errors are larger than it prints.

// %%
const logit = glm({ family: "binomial", intercept: false }), binary = new Samples();
for (let run = 0; run < 30; run++) {
  const data = draw(6000, "binomial", random), pool = draw(12_000, "binomial", random);
  for (const total of [300, 900]) {
    const shards = await shardsOf(data, pool, 20, total - 300);
    for (const solvers of [0, 1]) {
      binary.add(
        `${total} ${solvers}`,
        errorOf((await distributedFit(logit, shards, { ...raw, solvers, maxIterations: 1 })).coefficients),
      );
    }
  }
}
check([0, 1].every((share) => binary.mean(`900 ${share}`) < binary.mean(`300 ${share}`)), "unlabelled rows help");
check([300, 900].every((total) => binary.mean(`${total} 1`) < binary.mean(`${total} 0`)), "averaging helps");
compare([
  { quantity: "n* = 300, one solves", paper: 0.692, ours: binary.mean("300 0") },
  { quantity: "n* = 900, one solves", paper: 0.375, ours: binary.mean("900 0") },
  { quantity: "n* = 300, 100% solve", paper: 0.325, ours: binary.mean("300 1") },
  {
    quantity: "n* = 900, 100% solve",
    paper: 0.278,
    ours: binary.mean("900 1"),
    allowed: 3 * 0.049 * Math.sqrt(1 / 30 + 1 / 100),
  },
]);

// %% [markdown]
// Two corrections: equation 13 has the wrong sign on the global gradient, and the iteration can diverge, so by default
// `distributedFit` halves any step that raises the pooled loss.
//
// ## What was reproduced
//
// - **Reproduced:** Tables 1, 2 and 4 for 20 shards; the averaged logistic step with most unlabelled rows in Table 5.
// - **In pattern only:** Figures 2 and 3, and the order of the methods in Table 5.
// - **Not reproduced:** Table 5's other errors, where ours are larger; the face attributes, for which letters stand in.
