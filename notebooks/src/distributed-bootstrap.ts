// %% [markdown]
// # Bootstraps and an independence test over shards
//
// Song Xi Chen and Liuhua Peng, *Distributed Statistical Inference for Massive Data*.
//
// **How sure is a statistic of data that no one machine holds?** Compute it on each of $K$ blocks and average,
// $T = \sum_k n_k T_k / N$. The *distributed bootstrap* resamples within each block, so no row moves, and averages the
// blocks' replicates in the same way. The *pseudo-distributed bootstrap* resamples only the $K$ numbers
// $$e_k = \frac{K n_k}{N}(T_k - T),$$
// which costs next to nothing but needs many blocks. The paper resamples $n_k T_k$ uncentred; for equal blocks that is
// the same, and for unequal ones it inflates the variance.

// %%
import { Chart, distributedBootstrap, type DistributedBootstrapOptions, Shards, Table } from "../../mod.ts";
import { type IndependenceResult, independenceTest } from "../../lib/distributed/mod.ts";
import { draws, NORMAL_GINI, trueWidth } from "./support/distributed-bootstrap.ts";
import { Samples } from "./support/samples.ts";
import { check, compare, loadDataset, Random } from "./support/tools.ts";

// %% [markdown]
// ## Visits to a doctor
//
// The paper's 5.5 million flights are too many to ship; 20,190 person-years of the RAND Health Insurance Experiment
// stand in, and we treat them as independent. By how many visits a year do two of them differ on average? That is
// Gini's mean difference, the paper's example.

// %%
const visits = await Shards.split(await loadDataset("doctor_visits", { target: "visits" }), { count: 4 });
const gini = await distributedBootstrap("gini", visits);
gini;

// %%
gini.plot();

// %% [markdown]
// Distance covariance is zero only under independence. Its mean over many blocks is nearly normal, so the test needs no
// permutations. With the variance taken between blocks, $z$ also ranks the features, and the strongest one stays on top
// whatever the number of blocks.

// %%
const counts = [50, 100, 200, 500], screens: IndependenceResult[] = [];
for (const blocks of counts) screens.push(await independenceTest(visits, { blocks, method: "pseudo" }));
check(new Set(screens.map((screen) => screen.toRecords()[0].name)).size === 1, "the strongest feature does not change");
screens[1].plot();

// %%
Table.from(visits.featureNames.map((feature, j) => ({
  feature,
  ...Object.fromEntries(screens.map(({ blocks, tests }) => [`z, ${blocks} blocks`, tests[j].z])),
})));

// %% [markdown]
// ## Table 3: intervals for Gini's mean difference
//
// 100,000 normal rows, where the exact 95% interval is 0.0100 wide. The pseudo-distributed bootstrap is cheap enough to
// repeat: 80 runs, to the paper's 500. Cover may differ by three Monte-Carlo errors. The width of one run varies by
// $1/\sqrt{2K}$ through the blocks and 4% through its 500 replicates, and we allow three errors of the mean of that.

// %%
const N = 100_000,
  RUNS = 80,
  random = new Random(0),
  pseudo = new Samples(),
  spread = 3 * Math.sqrt(1 / RUNS + 1 / 500);
const PSEUDO = [[20, 0.918, 0.00962], [100, 0.944, 0.00994], [1000, 0.938, 0.01004]];
const normalShards = () => Shards.split(draws(N, 1, () => 1 + random.normal()), { shuffle: false });
for (let seed = 0; seed < RUNS; seed++) {
  const shards = await normalShards();
  for (const [blocks] of PSEUDO) {
    const result = await distributedBootstrap("gini", shards, {
      method: "pseudo",
      blocks,
      replicates: 500,
      seed,
      workers: 1,
    });
    const [{ lower, upper }] = result.intervals();
    pseudo.add(`cover ${blocks}`, +(lower < NORMAL_GINI && NORMAL_GINI < upper));
    pseudo.add(`width ${blocks}`, upper - lower);
  }
}
compare(PSEUDO.flatMap(([blocks, cover, width]) => [
  {
    quantity: `pseudo, K = ${blocks}: cover`,
    paper: cover,
    ours: pseudo.mean(`cover ${blocks}`),
    allowed: spread * Math.sqrt(cover * (1 - cover)),
  },
  {
    quantity: `pseudo, K = ${blocks}: width`,
    paper: width,
    ours: pseudo.mean(`width ${blocks}`),
    allowed: spread * width * Math.hypot((2 * blocks) ** -0.5, 0.04),
  },
]));

// %% [markdown]
// The other bootstraps read all $N$ rows for each replicate, so we run them on one data set, with 500 replicates, and
// compare only widths: 13% is three errors of one such width. The paper's Tables S4 and S5 have other laws.

// %%
const shards = await normalShards(),
  widthOf = async (of: Shards, options: DistributedBootstrapOptions): Promise<number> => {
    const [{ lower, upper }] = (await distributedBootstrap("gini", of, { blocks: 100, workers: 1, ...options }))
      .intervals();
    return upper - lower;
  };
const gamma = await Shards.split(draws(N, 1, () => random.gamma(3))),
  poisson = await Shards.split(draws(N, 1, () => random.poisson(4)));
const replicates = 500, widths = [];
for (
  const [quantity, paper, of, options] of [
    ["distributed, K = 100", 0.00991, shards, { replicates }],
    ["little bags, K = 100", 0.00967, shards, { method: "little-bags", bags: 5, replicates: 100 }],
    ["subsampled double, K = 100", 0.0099, shards, { method: "double", replicates }],
    ["distributed, K = 100, gamma law", 0.0202, gamma, { replicates }],
    ["distributed, K = 100, Poisson law", 0.0205, poisson, { replicates }],
  ] as const
) widths.push({ quantity, paper, ours: await widthOf(of, options), allowed: 0.13 * paper });
compare(widths);

// %% [markdown]
// The paper's point is what each method gives for the time spent. Here is the mean error of the width against the rows
// that a method reads, on six data sets of 10,000 rows in 100 blocks. The jackknife and the pseudo-distributed bootstrap
// read the rows once.

// %%
const gaps = new Samples(), BUDGETS = [20, 80, 320], SMALL = 10_000;
for (let seed = 0; seed < 6; seed++) {
  const small = await Shards.split(draws(SMALL, 1, () => random.normal()));
  const note = async (name: string, options: DistributedBootstrapOptions) =>
    gaps.add(name, 100 * Math.abs(await widthOf(small, { ...options, seed }) / trueWidth(SMALL) - 1));
  for (const method of ["pseudo", "jackknife"] as const) await note(method, { method });
  for (const passes of BUDGETS) {
    for (const method of ["bootstrap", "double", "full"] as const) {
      await note(`${method} ${passes}`, { method, replicates: passes });
    }
    await note(`little-bags ${passes}`, {
      method: "little-bags",
      replicates: Math.min(passes, 80),
      bags: Math.ceil(passes / 80),
    });
  }
}
check(gaps.mean("pseudo") < gaps.mean("bootstrap 20"), "on a small budget the pseudo-distributed bootstrap is ahead");
Chart.xy({
  title: "Accuracy for the work done",
  x: { title: "Passes over the rows", scale: "log" },
  y: { title: "Error of the interval's width, %" },
  layers: [
    ...["bootstrap", "little-bags", "double", "full"].map((name) => (
      { mark: "line" as const, name, x: BUDGETS, y: BUDGETS.map((passes) => gaps.mean(`${name} ${passes}`)) }
    )),
    ...["pseudo", "jackknife"].map((name) => ({ mark: "point" as const, name, x: [1], y: [gaps.mean(name)] })),
  ],
});

// %% [markdown]
// ## Table S1: the size of the independence test
//
// Two independent normal vectors of five entries, in blocks of 20 rows. The paper has 5,000 such blocks and 1,000 runs;
// we have 100 blocks and 400 runs. Its plug-in variance is too small for small blocks, so the default here multiplies
// it by $n/(n-3)$.

// %%
const sizes = new Samples(),
  pair = { against: ["x6", "x7", "x8", "x9", "x10"], jointly: true, blocks: 100, workers: 1 };
for (let run = 0; run < 400; run++) {
  const independent = await Shards.split(draws(2000, 10, () => random.normal()), { shuffle: false });
  for (const method of ["asymptotic", "pseudo", "plug-in"] as const) {
    sizes.add(method, +((await independenceTest(independent, { ...pair, method })).tests[0].pValue! < 0.05));
  }
}
const allowed = 3 * Math.sqrt(0.05 * 0.95 * (1 / 400 + 1 / 1000));
compare([
  { quantity: "size, the paper's plug-in variance", paper: 0.063, ours: sizes.mean("asymptotic"), allowed },
  { quantity: "size, variance between blocks", paper: 0.05, ours: sizes.mean("pseudo"), allowed },
  {
    quantity: "size, corrected variance, against the nominal level",
    paper: 0.05,
    ours: sizes.mean("plug-in"),
    allowed,
  },
]);

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** cover and width of the pseudo-distributed bootstrap, and the other bootstraps' widths, in Tables 3, S4 and S5; the test sizes of Table S1, with fewer blocks.
// - **In pattern only:** accuracy for the work done; a ranking of features that is stable over the number of blocks, on stand-in data.
// - **Not reproduced:** the other bootstraps' cover, the test's power and the flight data, which were not run.
