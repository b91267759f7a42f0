// %% [markdown]
// # Cross-validated BLUP
//
// Joel Mefford, Danny Park, Zhili Zheng, Arthur Ko, Mika Ala-Korpela, Markku Laakso, Päivi Pajukanta, Jian Yang, John
// Witte and Noah Zaitlen, *Efficient estimation and applications of cross-validated genetic predictions*, preprint.
//
// **Can a cohort give its own members honest polygenic scores?** A mixed model's usual prediction, the BLUP, has seen
// each subject's trait and soaks up its noise. A prediction from the other subjects has not, and needs no refit. With
// relatedness $K$, heritability $h$, $V = hK + (1 - h) I$, and $r$ the trait less its fixed effects,
// $$\text{cvBLUP}_i = r_i - \frac{(V^{-1} r)_i}{(V^{-1})_{ii}}.$$
// The paper holds the fixed effects at their full-data values, which lets a little of the trait back in. `cvBlup`
// refits them too by default; the experiments below use the paper's form, `fixedEffects: "hold"`.

// %%
import { Chart, cvBlup, Dataset, Table } from "../../mod.ts";
import { cvBlupAssociation, cvBlupTraits } from "../../lib/leave_out/mod.ts";
import { associationRuns, CAUSAL, cohortOf, correlation, genotypes, normals, total } from "./support/cvblup.ts";
import { compare, type Comparison, loadTable, mean, Random, standardDeviation } from "./support/tools.ts";

// %% [markdown]
// ## Metabolites of Arabidopsis
//
// The paper's METSIM cohort is not public. As a stand-in, take 24 metabolites and 117 markers of 162 inbred lines from
// one cross.

// %%
const plants = await loadTable("arabidopsis");
const features = plants.columnNames.filter((name) => name.includes(":")), traits = plants.columnNames.slice(0, 24);
const measured = plants.toRecords().filter((row) => row["3-Hydroxypropyl"] !== null);
const logged = measured.map((row) => ({ ...row, "log 3-Hydroxypropyl": Math.log(Number(row["3-Hydroxypropyl"])) }));
const lines = Dataset.from(logged, { target: "log 3-Hydroxypropyl", features, missing: "keep" });
const model = await cvBlup(lines);
model;

// %%
model.plot();

// %% [markdown]
// One decomposition serves all the traits. A trait that goes with another's cvBLUP shares genes with it: here the 18
// glucosinolates form one block and the 6 flavonols another. This is the paper's Figure 2, on other data.

// %%
(await cvBlupTraits(lines, Table.from(measured, { columns: traits }))).plot();

// %% [markdown]
// To find the genes, test each marker with the cvBLUP of the other chromosomes as a covariate.

// %%
(await cvBlupAssociation(lines)).plot();

// %% [markdown]
// ## Table 1: what each prediction has absorbed
//
// 1,000 subjects and 1,000 markers. Covariates make 20% of the variance, one marker outside the model 2%, and genes
// and noise 39% each. We draw the genotypes once and the trait 100 times. These stated shares do not give the paper's
// correlations with the trait or its BLUP's with the outside marker; its run seems to have used other shares.

// %%
const random = new Random(1), covariates = Array.from({ length: 5 }, () => normals(1000, 1, random));
const cohort = await cohortOf(genotypes(1000, 1000, random), covariates, random, "hold");
const fixed = total(...covariates).map((value) => 0.2 * value), draws = [];
for (let draw = 0; draw < 100; draw++) {
  const genes = cohort.geneticValues(0.39), noise = normals(1000, 0.39, random);
  const marker = genes.map(() => 0.2 * random.binomial(2, 0.5)), trait = total(fixed, genes, noise, marker);
  const { blup, predictions } = await cohort.model.withTarget(trait);
  draws.push({ trait, covariates: fixed, genes, noise, marker, BLUP: blup, cvBLUP: predictions });
}
const table1: Comparison[] = [];
for (
  const [part, score, paper, allowed] of [
    ["trait", "BLUP", 0.8241],
    ["trait", "cvBLUP", 0.4058],
    ["covariates", "BLUP", 0.0004, 0.02],
    ["covariates", "cvBLUP", 0.0005, 0.02],
    ["genes", "BLUP", 0.7884, 0.02],
    ["genes", "cvBLUP", 0.6212, 0.02],
    ["noise", "BLUP", 0.4749, 0.02],
    ["noise", "cvBLUP", 0.0009, 0.02],
    ["marker", "BLUP", 0.0840],
    ["marker", "cvBLUP", 0.0009, 0.02],
  ] as const
) {
  const ours = mean(draws.map((draw) => correlation(draw[part], draw[score])));
  table1.push({ quantity: `correlation of ${score} with ${part}`, paper, ours, allowed });
}
compare(table1);

// %%
const [shown] = draws;
Chart.grid(
  (["BLUP", "cvBLUP"] as const).flatMap((score) =>
    (["genes", "noise"] as const).map((part) =>
      Chart.xy({
        title: `${score} and ${part}: correlation ${correlation(shown[part], shown[score]).toFixed(2)}`,
        x: { title: `True ${part}` },
        y: { title: score },
        layers: [{ mark: "point", x: shown[part].slice(0, 250), y: shown[score].slice(0, 250) }],
        width: 260,
        height: 170,
      })
    )
  ),
  { title: "Only the BLUP follows the noise (the paper's Figure 1; 250 subjects shown)" },
);

// %% [markdown]
// ## Table 7: how much of the genetic variance a score captures
//
// The variance of the cvBLUP over the genetic variance measures that share; the BLUP's overstates it. The paper says
// that it agrees with $h / (h + M/N)$, but its own table, like ours, parts from that formula when $N > M$.

// %%
const table7: Comparison[] = [];
for (
  const [subjects, markers, blup, crossValidated] of [
    [400, 400, 0.627, 0.389],
    [400, 800, 0.560, 0.217],
    [400, 1200, 0.530, 0.150],
    [800, 400, 0.695, 0.573],
    [1200, 400, 0.770, 0.700],
  ]
) {
  const { model, geneticValues } = await cohortOf(genotypes(subjects, markers, random), [], random, "hold"), all = [];
  for (let draw = 0; draw < 100; draw++) {
    all.push(await model.withTarget(total(geneticValues(0.5), normals(subjects, 0.5, random))));
  }
  const fits = all.filter((fit) => fit.heritability > 0), size = `N = ${subjects}, M = ${markers}`;
  const inflated = mean(fits.map((fit) => standardDeviation(fit.blup) ** 2 / fit.geneticVariance));
  table7.push(
    { quantity: `${size}: BLUP`, paper: blup, ours: inflated, allowed: 0.04 },
    { quantity: `${size}: cvBLUP`, paper: crossValidated, ours: mean(fits.map((fit) => fit.shrink!)), allowed: 0.03 },
  );
}
compare(table7);

// %% [markdown]
// ## Tables 2 to 4: testing markers
//
// 2,000 subjects and 2,000 markers; the tested ones are outside the model, and those with an effect have 0.25. We make
// 20 runs where the paper makes 100, and allow three of our standard errors. The paper leaves its pedigrees, its
// confounder and the tested markers' frequencies open, so figures that depend on them are shown unchecked.

// %%
const PAPER = {
  independent: {
    plain: [0.99, 0.250, 47.1],
    cvBLUP: [1.00, 0.249, 58.5],
    BLUP: [1.05, 0.096, 36.6],
    "mixed model": [1.00, 0.249, 56.6],
  },
  populations: { plain: [2.94, 0.250, 47.3], cvBLUP: [1.00, 0.240, 56.8] },
  families: { plain: [1.52, 0.252, 48.8], cvBLUP: [0.81, 0.183, 36.2], "mixed model": [1.10, 0.251, 48.6] },
};
const tests: Comparison[] = [];
for (const structure of ["independent", "populations", "families"] as const) {
  const found = await associationRuns(structure, 20, random);
  for (const [method, [inflation, effect, power]] of Object.entries(PAPER[structure])) {
    const row = (quantity: string, paper: number, values: number[], checked: boolean): Comparison => ({
      quantity: `${structure}, ${method}: ${quantity}`,
      paper,
      ours: mean(values),
      allowed: checked ? 3 * standardDeviation(values) / Math.sqrt(values.length) : undefined,
    });
    const runs = found[method], confounded = method === "plain" && structure !== "independent";
    tests.push(
      row("χ² with no effect", inflation, runs.flatMap((run) => run.statistics.slice(CAUSAL)), !confounded),
      row("effect", effect, runs.flatMap((run) => run.effects.slice(0, CAUSAL)), true),
      row("χ² with an effect", power, runs.flatMap((run) => run.statistics.slice(0, CAUSAL)), false),
    );
  }
}
compare(tests);

// %% [markdown]
// The BLUP as a covariate swallows most of an effect. The cvBLUP does not, gains power, and corrects for populations.
// Among close relatives it is biased, as their traits carry the tested marker into the score; `associate` then warns,
// and the mixed-model test is the one to use.

// %% [markdown]
// ## What was reproduced
//
// - **Reproduced:** Table 1's correlations with covariates, genes and noise; the shrink factors of Table 7; the
//   effects and the calibration of the adjusted tests in Tables 2 to 4.
// - **In pattern only:** the power of those tests, and the inflation of the plain one; Figure 2, on plants.
// - **Not reproduced:** Table 1's correlations with the trait, and the BLUP's with the outside marker; the METSIM
//   results, as the data are not public. The principal-component and BOLT-LMM baselines are not run.
