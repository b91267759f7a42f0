// %% [markdown]
// # Leave-one-out from one fit
//
// Kamiar Rahnama Rad and Arian Maleki, *A scalable estimate of the out-of-sample prediction error via approximate
// leave-one-out cross-validation*, 2020.
//
// **In a line:** one Newton step from the fit to all rows stands in for each refit.
//
// **How well does a model predict a row that it has not seen?** Leave-one-out answers by fitting it n times, each time
// without one row, and averaging the losses of the rows left out. That average is the *risk*. But a fit without one row
// is nearly the fit with it, so one step of Newton's method can stand in for each refit. This notebook shows that step,
// where it fails, and the repair that makes it safe.

// %%
import { Chart, crossValidate, Dataset, fit, glm, lasso, Table, tune } from "../../mod.ts";
import { bareRisk, bareStep, logOddsOf, percentOff, simulateClasses } from "./support/leave-one-out-from-one-fit.ts";
import { argMin, check, loadDataset, mean, timed } from "./support/tools.ts";

// %% [markdown]
// ## Eight rows by hand
//
// Fit a straight line to eight points. A row's *leverage* $h$ is the share that its own target has in its fitted value.
// For a line it is $h_i = 1/n + (x_i - \bar x)^2 / \sum_k (x_k - \bar x)^2$, and here $\bar x = 5$ and the sum is 84.
// Without the row, the line misses it by its ordinary residual divided by $1 - h$.

// %%
const x = [1, 2, 3, 4, 5, 6, 7, 12];
const y = [1.1, 1.8, 3.3, 3.9, 5.2, 5.8, 7.1, 9];
const points = Dataset.fromArrays(x, y);
const fitted = (await fit(glm(), points)).predict(points).map(Number);
const refitted = (await crossValidate(glm(), points, { folds: "loo", method: "refit" })).predictions!.map(Number);
const byHand = x.map((value, i) => {
  const leverage = 1 / 8 + (value - 5) ** 2 / 84;
  const residual = y[i] - fitted[i];
  return { x: value, residual, leverage, formula: residual / (1 - leverage), "eight refits": y[i] - refitted[i] };
});
check(byHand.every((row) => Math.abs(row.formula - row["eight refits"]) < 1e-9), "the formula is the refit");
Table.from(byHand);

// %% [markdown]
// The last two columns agree, and one of them took a single fit. Look at the last row: it lies far out, pulls the line
// towards itself, and so its residual understates its true error more than threefold.
//
// ## The step
//
// A logistic model has no such formula, but near its minimum its loss is nearly a parabola, for which the formula
// holds. Let $\eta_i$ be row $i$'s log odds and $\mu_i$ its fitted chance, so that its loss has the *curvature*
// $d_i = \mu_i (1 - \mu_i)$. With $z_i$ the row's features after a 1, and $H = \sum_k d_k z_k z_k^\top$ plus the
// curvature of the penalty, the log odds without the row are about
// $$\eta_i - \frac{q_i (y_i - \mu_i)}{1 - h_i}, \qquad q_i = z_i^\top H^{-1} z_i, \quad h_i = d_i q_i.$$
// For the lasso, $z_i$ holds only the features whose slopes are not zero. We call this the *bare step*.
//
// `method: "newton-step"` takes it for every row, and then repairs it. Here are 569 tumours with 30 measurements each,
// judged by the log loss: minus the logarithm of the chance that was given to the true diagnosis.

// %%
// Scaled once on all rows, which leaks a little, for the refits and the shortcut alike.
const tumours = (await loadDataset("breast_cancer", { target: "diagnosis" })).standardize();
const quick = { method: "newton-step", loss: "log-loss" } as const;
const slow = { method: "refit", folds: "loo", loss: "log-loss" } as const;
await crossValidate(glm({ family: "binomial", lambda: 1 }), tumours, quick);

// %% [markdown]
// `Refitted rows` counts the rows whose step could not be trusted. To see why some cannot, weaken the penalty.
//
// ## Where the step fails
//
// The two diagnoses are nearly *separated*: a plane almost divides them. Under a weak penalty a handful of rows then
// hold that plane in place. Take one away and the fit moves far, well beyond where the loss is like a parabola.

// %%
const weak = glm({ family: "binomial", lambda: 0.01 });
const truth = logOddsOf(await crossValidate(weak, tumours, slow));
const repaired = logOddsOf(await crossValidate(weak, tumours, quick));
const bare = (await bareStep(weak, tumours)).logOdds;
const near = (_: number, row: number): boolean => Math.abs(truth[row]) < 25;
const errorsOf = (logOdds: number[]): number[] => logOdds.map((value, row) => value - truth[row]).filter(near);
Chart.xy({
  title: "The error in each tumour's held-out log odds, under a weak penalty",
  subtitle: "Tumours whose log odds are within ±25",
  x: { title: "Log odds by refitting" },
  y: { title: "Log odds from one fit, less those" },
  layers: [
    { mark: "ring", name: "Bare step", x: truth.filter(near), y: errorsOf(bare), size: 50 },
    { mark: "point", name: "Repaired", x: truth.filter(near), y: errorsOf(repaired), size: 12 },
  ],
});

// %% [markdown]
// A right answer lies at zero. Most rings do, but a few are off by several units of log odds, and in a risk that is
// small to begin with, a few rows are enough. The repair finds them without knowing the truth:
//
// - A row whose log odds move by more than 0.5 gets a second step, from the true gradient of the other rows. If that
//   step is long too, more follow until they converge.
// - A row is refitted if its leverage is next to 1, or if without it a lasso's slope would leave or enter the model by
//   enough to matter.
// - Small errors that lean one way could add up, so the most doubtful of the other rows get second steps too, until
//   these stop finding anything.
//
// The table adds a lasso, and *wide* data, with more features than rows: 80 simulated rows of 400 features, of which
// five matter. The claim is that the repaired risk is within 0.3% of refitting. The bare step is the control, and must
// miss that wherever the penalty is weak.

// %%
const wide = simulateClasses(80, 400, 1);
const cases = [
  { name: "Tumours, ridge", learner: glm({ family: "binomial", lambda: 10 }), data: tumours },
  { name: "Tumours, weak ridge", learner: weak, data: tumours },
  { name: "Tumours, weak lasso", learner: lasso({ family: "binomial", lambda: 0.0005 }), data: tumours },
  { name: "Wide, weak lasso", learner: lasso({ family: "binomial", lambda: 0.02 }), data: wide },
];
const errors = [];
for (const { name, learner, data } of cases) {
  const { risk } = await crossValidate(learner, data, slow);
  const step = await crossValidate(learner, data, quick);
  const bareError = percentOff(await bareRisk(learner, data), risk);
  const error = percentOff(step.risk, risk);
  check(Math.abs(error) < 0.3, `${name}: the repaired step is within 0.3% of refitting`);
  check(!name.includes("weak") || Math.abs(bareError) > 0.3, `${name}: the bare step is not`);
  const refits = `${step.refittedRows} of ${data.rowCount}`;
  errors.push({ case: name, "true risk": risk, "bare, % off": bareError, "repaired, % off": error, refitted: refits });
}
Table.from(errors);

// %% [markdown]
// Under a firm penalty the bare step is good. Under a weak one it errs in either direction, so no fixed correction
// could save it. The repair holds in every case, but look at its price on the wide data: most rows were refitted. The
// result says so itself.

// %%
const { warnings } = await crossValidate(cases[3].learner, wide, quick);
check(warnings.some((warning) => warning.includes("k-fold")), "the result advises k-fold");
warnings;

// %% [markdown]
// ## Choosing a penalty
//
// An error in one risk matters most when risks are compared. Here is the lasso on the wide data, along its penalty.

// %%
const lambda = [0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.12, 0.14, 0.17, 0.2];
const grid = { family: ["binomial" as const], lambda };
const trueCurve = (await tune(lasso, wide, { grid, ...slow })).candidates.map(({ risk }) => risk);
const repairedCurve = (await tune(lasso, wide, { grid, ...quick })).candidates.map(({ risk }) => risk);
const bareCurve = await Promise.all(lambda.map((lambda) => bareRisk(lasso({ family: "binomial", lambda }), wide)));
const worstOf = (curve: number[]): number => Math.max(...curve.map((risk, i) => Math.abs(risk / trueCurve[i] - 1)));
check(worstOf(repairedCurve) < 0.003 && worstOf(bareCurve) > 0.003, "only the repaired curve is the true one");
check(argMin(repairedCurve) === argMin(trueCurve), "the repaired step chooses as refitting does");
Chart.xy({
  title: "The leave-one-out risk of a lasso on wide data",
  x: { title: "Penalty (lambda)", scale: "log" },
  y: { title: "Log loss" },
  layers: [
    { mark: "line", name: "Bare step", x: lambda, y: bareCurve, dashed: true },
    { mark: "point", name: "Repaired", x: lambda, y: repairedCurve },
    { mark: "line", name: "Refitting", x: lambda, y: trueCurve },
  ],
});

// %% [markdown]
// The repaired points lie on the true curve. The bare curve jumps, because it assumes that the same features stay in
// the model whichever row is left out, and it is worst on the left, where the model holds most features.
//
// ## What it saves
//
// Refitting costs n fits, so the saving grows with the rows. This is a Poisson model of visits to a doctor, on the
// first 2,000 person-years and then on all 20,190, where we no longer wait for the slow way.

// %%
const visits = await loadDataset("doctor_visits", { target: "visits" });
const some = visits.subset(Array.from({ length: 2000 }, (_, row) => row));
const counts = glm({ family: "quasi-poisson" });
const runs = [];
for (const [data, method] of [[some, "refit"], [some, "newton-step"], [visits, "newton-step"]] as const) {
  const [result, seconds] = await timed(() => crossValidate(counts, data, { folds: "loo", method }));
  runs.push({ rows: data.rowCount, method, "squared error": result.risk, seconds });
}
check(Math.abs(percentOff(runs[1]["squared error"], runs[0]["squared error"])) < 0.3, "the two ways agree");
Table.from(runs);

// %% [markdown]
// The first two risks agree, and all 20,190 rows by steps take less time than a tenth of them by refitting.
//
// ## The paper's claim
//
// The paper shows that the bare step's error vanishes as the data grow, even if the features grow in proportion to the
// rows, as long as the penalty keeps the problem well curved. Here there is one feature for every five rows, and the
// error is the mean gap between a row's held-out log odds by the bare step and by refitting. The control leaves out the
// step altogether, and takes each row's log odds from the fit that saw it.

// %%
const growth = [];
for (const rows of [50, 100, 200, 400]) {
  const data = simulateClasses(rows, rows / 5, rows);
  const learner = glm({ family: "binomial", lambda: rows / 20 });
  const exact = logOddsOf(await crossValidate(learner, data, slow));
  const gapOf = (logOdds: number[]): number => mean(logOdds.map((value, i) => Math.abs(value - exact[i])));
  const { logOdds, inSample } = await bareStep(learner, data);
  growth.push({ rows, features: rows / 5, "bare step": gapOf(logOdds), "no step": gapOf(inSample) });
}
check(growth[3]["bare step"] < growth[0]["bare step"] / 2, "eight times the data at least halve the step's error");
check(growth[3]["no step"] > growth[0]["no step"] / 2, "they do not halve the error of taking no step");
Table.from(growth);

// %% [markdown]
// The step's error falls as the data grow, while the fit's optimism about its own rows does not. The failures above do
// not contradict the paper: a weak penalty on a few hundred rows is far from its limit.
//
// ## When to use it
//
// - **Use it** for `glm`, `lasso` and `elasticNet` when you want leave-one-out's small bias, or a risk that does not
//   depend on a random draw of folds. With `groups` in the data, it leaves out one group at a time.
// - **Use k-fold** when the result says that most rows were refitted, as it often will for a lasso on wide data.
// - **`ridge` needs no step:** `folds: "loo"` is already exact and as quick.
// - The result is never marked exact. The limits that trigger a repair were found by trial, and bound nothing.
//
// Next, try `tune(elasticNet, tumours, { grid: { family: ["binomial"] }, ...quick })`, and read the column
// `refittedRows` along the penalty. `docs/linear-models.md` has the rules in full.
//
// ## What was reproduced
//
// - **Data:** breast tumours, and designs of our own; the paper's were not obtained.
// - **Reproduced:** no printed number.
// - **In pattern:** the step's error vanishing as rows and features grow together. The repair is ours, and is checked against refitting.
// - **Differs:** nothing that was compared.
// - **Not run:** the paper's figures and timings.
