import assert from "node:assert/strict";
import { cholesky, inverse } from "../../../lib/numeric/cholesky.ts";
import { groupLasso } from "../../../lib/numeric/group_lasso.ts";
import { diagonal, fromRows, multiply, sandwich, toRows, transpose } from "../../../lib/numeric/matrix.ts";
import { Dataset, fit, glm, planSubsample, resumePlan, subsampleFit } from "../../../mod.ts";
import { gee } from "../../../lib/subsampling/mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../../support/assert.ts";
import { cohort, mean, Random } from "./support.ts";
import { data, groups, logistic, mainPlan, measure, truth, x, y } from "./plan_fixtures.ts";

const covariates = Dataset.fromArrays(x, undefined, { groups }), sizes = { size: 200, pilotSize: 80 };
Deno.test("a plan's probabilities follow the trace formula, and never read a response outside the pilot", async () => {
  const working = [0, 1, 2, 3].map((j) => [0, 1, 2, 3].map((l) => 0.3 ** Math.abs(j - l)));
  const learner = gee({ family: "binomial", correlation: working }),
    options = { size: 20, pilotSize: 300, uniformShare: 0 };
  const { pilot, main } = await mainPlan(learner, covariates, y, options);
  const [a, b, c] = (await fit(learner, data.subset(pilot.rows.flat()))).coefficients;
  const chance = (row) => 1 / (1 + Math.exp(-a - b * x[row][0] - c * x[row][1])),
    sd = (row) => Math.sqrt(chance(row) * (1 - chance(row)));
  const residual = (row) => (y[row] - chance(row)) / sd(row),
    corner = (matrix, { length }) => fromRows(matrix.slice(0, length).map((row) => row.slice(0, length)));
  const moments = working.map((_, j) =>
    working.map((_, l) =>
      mean(
        pilot.rows.filter(({ length }) => length > Math.max(j, l)).map((rows) => residual(rows[j]) * residual(rows[l])),
      )
    )
  );
  const design = (rows) => fromRows(rows.map((row) => [1, ...x[row]].map((value) => value * sd(row))));
  const lever = (rows) => multiply(transpose(design(rows)), inverse(cholesky(corner(working, rows))));
  const parts = pilot.rows.map((rows) => multiply(lever(rows), design(rows)).values);
  const bread = inverse(
    cholesky({ rows: 3, columns: 3, values: parts[0].map((_, at) => mean(parts.map((part) => part[at]))) }),
  );
  const ratios = main.rows.map((rows, i) =>
    main.probabilities[i] / Math.sqrt(mean(diagonal(sandwich(multiply(bread, lever(rows)), corner(moments, rows)))))
  );
  assertClose(ratios.map((ratio) => ratio / ratios[0]), ratios.map(() => 1), 1e-6);
  assert(!main.subjects.some((id) => pilot.subjects.includes(id)));
  const flipped = await mainPlan(learner, Dataset.fromArrays(x, y.map((value) => 1 - value), { groups }), y, options);
  assert.deepEqual(flipped.main.toRecords(), main.toRecords());
});

Deno.test("a plan's model-based errors are the sandwich of the pilot's correlation, with squared weights", async () => {
  const { x, y, groups, data } = cohort(1500, truth, "gaussian", 2);
  const learner = gee({ correlation: "independent", standardErrors: "model" });
  const { pilot, main } = await mainPlan(learner, data, y, { size: 200, pilotSize: 300 });
  const design = (row) => [1, ...x[row]];
  const residualOf = ({ coefficients: [a, b, c] }) => (row) => y[row] - a - b * x[row][0] - c * x[row][1];
  const first = residualOf(await fit(glm(), data.subset(pilot.rows.flat())));
  const visits = [0, 1, 2, 3], terms = [0, 1, 2], total = (values) => values.reduce((a, b) => a + b, 0);
  const variance = mean(pilot.rows.flat().map((row) => first(row) ** 2));
  const moments = visits.map((j) =>
    visits.map((l) =>
      mean(pilot.rows.filter((rows) => rows.length > Math.max(j, l)).map((rows) => first(rows[j]) * first(rows[l])))
    )
  );
  for (const weighted of [true, false]) {
    const estimate = await main.fit(measure(main, y), { pool: "none", weighted });
    const weights = main.probabilities.map((chance) => weighted ? 1 / chance : 1);
    const overRows = (term) => total(main.rows.flatMap((rows, i) => rows.map((row, j) => term(row, j, i))));
    const square = (term) => fromRows(terms.map((a) => terms.map((b) => overRows((...at) => term(a, b, ...at)))));
    const dispersion = overRows((row, _, i) => weights[i] * residualOf(estimate)(row) ** 2) /
      overRows((_row, _, i) => weights[i]);
    const information = square((a, b, row, _, i) => weights[i] * design(row)[a] * design(row)[b]);
    const meat = square((a, b, row, j, i) =>
      weights[i] ** 2 * design(row)[a] * total(main.rows[i].map((other, l) => moments[j][l] * design(other)[b]))
    );
    const variances = diagonal(sandwich(inverse(cholesky(information)), meat));
    assertClose(estimate.standardErrors, variances.map((value) => Math.sqrt(value * dispersion / variance)), 1e-7);
  }

  // With nothing to adjust for, the decorrelated score is the plain one.
  const covariates = Dataset.fromArrays(x, undefined, { groups });
  const focused = (await mainPlan(learner, covariates, y, { ...sizes, focus: ["x1", "x2"] })).main;
  const errorsBy = async (method) => (await focused.fit(measure(focused, y), { method })).standardErrors;
  assertClose(await errorsBy("decorrelated"), await errorsBy("refit"), 1e-6);
  assertWarns(await subsampleFit(learner, data, sizes), /standard errors are robust/);
});

Deno.test("a planned fit is the GEE of its subjects at the pilot's correlation, weighted or not", async () => {
  const { pilot, main } = await mainPlan(logistic, covariates, y, sizes),
    rho = (await fit(logistic, data.subset(pilot.rows.flat()))).correlation;
  const fixed = gee({
    family: "binomial",
    correlation: [0, 1, 2, 3].map((j) => [0, 1, 2, 3].map((l) => j === l ? 1 : rho)),
  });
  const rows = data.subset(main.rows.flat()),
    weights = Float64Array.from(main.toRecords(), ({ probability }) => 1 / probability);
  for (const weighted of [true, false]) {
    const estimate = await main.fit(measure(main), { pool: "none", weighted }),
      direct = await fit(fixed, weighted ? rows.with({ weights }) : rows);
    assertClose([estimate.coefficients, estimate.standardErrors], [direct.coefficients, direct.standardErrors], 1e-7);
    assert.equal(estimate.warnings.length, +!weighted);
  }
  const pooled = await main.fit(measure(main));
  assert.equal(pooled.subjectCount, pilot.subjects.length + main.subjects.length);
  for (const result of [pilot, main, pooled]) await assertPresentable(result);
});

Deno.test("a plan goes on in another process, from JSON at either stage", async () => {
  const pilot = await planSubsample(logistic, covariates, { ...sizes, seed: 5 }),
    main = await pilot.record(measure(pilot));
  const script = `
    import { Dataset, resumePlan } from ${JSON.stringify(import.meta.resolve("../../../mod.ts"))};
    const { x, y, groups, saved } = await new Response(Deno.stdin.readable).json(), measure = ${measure};
    const data = Dataset.fromArrays(x, undefined, { groups }), pilot = await resumePlan(saved, data);
    const main = await resumePlan(JSON.stringify(await pilot.record(measure(pilot))), data);
    console.log(JSON.stringify(await main.fit(measure(main))));`;
  const child = new Deno.Command(Deno.execPath(), { args: ["eval", script], stdin: "piped", stdout: "piped" }).spawn();
  await new Response(JSON.stringify({ x, y, groups, saved: pilot })).body.pipeTo(child.stdin);
  assert.deepEqual(
    JSON.parse(new TextDecoder().decode((await child.output()).stdout)),
    (await main.fit(measure(main))).toJSON(),
  );

  const saved = main.toJSON();
  await assert.rejects(
    resumePlan(saved, Dataset.fromArrays(x.with(9, [0, 0]), undefined, { groups })),
    /same rows in the same order/,
  );
  await assert.rejects(resumePlan({ ...saved, version: 2 }, covariates), /version 2/);
  await assert.rejects(resumePlan(JSON.stringify(saved).slice(0, -9), covariates), /not JSON/);
  await assert.rejects(
    resumePlan({ ...saved, pilot: { units: [1500], chances: [1] } }, covariates),
    /"units" of the saved plan/,
  );
});

Deno.test("a plan takes responses as a table or as labels, and names those that are wrong", async () => {
  const { pilot, main } = await mainPlan(logistic, covariates, y, sizes), given = measure(pilot), [id] = pilot.subjects;
  const words = Dataset.fromArrays(x, y.map((value) => value ? "yes" : "no"), { groups });
  const named = await (await pilot.record(words.subset(pilot.rows.flat()))).fit(
    words.subset([...pilot.rows, ...main.rows].flat()),
  );
  assert.deepEqual([named.coefficients, named.classes], [
    (await main.fit(Object.fromEntries(measure(main)))).coefficients,
    ["no", "yes"],
  ]);
  const changed = (value) => new Map([...given, [id, value]]);
  await assert.rejects(pilot.record(measure(main)), /subjects are not asked for/);
  await assert.rejects(pilot.record(new Map([...given].slice(1))), new RegExp(`1 subject is missing, such as ${id};`));
  await assert.rejects(pilot.record(changed([0, 0, 0, 0, 0])), new RegExp(`5 responses for subject ${id}`));
  await assert.rejects(
    pilot.record(changed(given.get(id).with(0, NaN))),
    new RegExp(`NaN as the response of subject ${id} in row ${pilot.rows[0][0] + 1}`),
  );
  await assert.rejects(
    main.fit(new Map([...measure(main), [id, given.get(id).map((value) => 1 - value)]])),
    /Cannot change the responses/,
  );
  await assert.rejects(pilot.fit(given), /record first/);
  await assert.rejects(planSubsample(glm(), covariates), /use gee/);
  await assert.rejects(planSubsample(logistic, covariates, { size: 1490 }), /of 1500 subjects/);
  await assert.rejects(planSubsample(logistic, covariates, { focus: ["x3"] }), /Cannot find feature "x3"/);
  const blind = await pilot.record(measure(pilot, y.map(() => 0)));
  assertWarns(blind, /drawn evenly/);
  assert((await blind.fit(measure(blind), { pool: "none" })).standardErrors.every(Number.isFinite));
});

Deno.test("the group lasso meets its optimality conditions", () => {
  const random = new Random(1),
    draw = (count) => fromRows(Array.from({ length: count }, () => Array.from({ length: 30 }, () => random.normal())));
  const predictors = draw(50), responses = draw(2), penalties = new Float64Array(50).fill(7).fill(0, 0, 1);
  const coefficients = groupLasso(predictors, responses, penalties),
    fitted = multiply(transpose(coefficients), predictors);
  const pulls = toRows(
    multiply(
      predictors,
      transpose({ ...responses, values: responses.values.map((value, at) => value - fitted.values[at]) }),
    ),
  );
  const kept = toRows(coefficients).filter((row, j) => {
    const size = Math.hypot(...row);
    if (size > 0) assertClose(pulls[j], row.map((value) => penalties[j] * value / size), 1e-3);
    else assert(Math.hypot(...pulls[j]) <= 7.001);
    return size > 0;
  });
  assertBetween(kept.length, 3, 40);
});

Deno.test("with nothing to adjust for, the decorrelated score is the GEE", async () => {
  const plain = (await mainPlan(logistic, covariates, y, { ...sizes, criterion: "uniform" })).main;
  const focused =
    (await mainPlan(logistic, covariates, y, { ...sizes, criterion: "uniform", focus: ["x2", "x1"] })).main;
  const expected = await plain.fit(measure(plain)),
    estimate = await focused.fit(measure(focused), { method: "decorrelated" });
  assert.deepEqual(estimate.names, ["x2", "x1"]);
  assertClose(
    [estimate.coefficients, estimate.standardErrors],
    [expected.coefficients, expected.standardErrors].map((list) => [list[2], list[1]]),
    1e-6,
  );
  assertClose(estimate.probabilities(x.slice(0, 3)), expected.probabilities(x.slice(0, 3)), 1e-6);
});
