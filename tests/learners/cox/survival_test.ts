import assert from "node:assert/strict";
import * as api from "../../../mod.ts";
import { cox, Dataset, fit, lifetime, parseModel, stringifyModel } from "../../../mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";

const { rows, patients, times, fits, unbounded, outlier } = readFixture("real_data.json", import.meta.url);
const features = ["age", "sex", "ecog"];
const lung = (options, table = rows) => Dataset.from(table, { target: "time", event: "died", features, ...options });
const ends = ({ estimate, lower, upper }) => [estimate, lower, upper];
const curvesOf = (model) => model.survival(patients, times).map((curve) => curve.map(ends));
const storedCurves = ({ curves }) =>
  curves.map(({ estimate, lower, upper }) => times.map((_, i) => [estimate[i], lower[i], upper[i]]));

Deno.test("errors, hazard ratios and survival curves equal coxph's and survfit's, also after saving", async () => {
  const cases = {
    plain: [{}, {}],
    breslow: [{ ties: "breslow" }, {}],
    strata: [{ strata: "sex" }, {}],
    weights: [{}, { weights: "w" }],
    offset: [{}, { offset: "o" }],
    robust: [{ standardErrors: "robust" }, {}],
    clustered: [{ standardErrors: "robust" }, { groups: "inst" }],
  };
  for (const [name, [settings, roles]] of Object.entries(cases)) {
    const fitted = await fit(cox(settings), lung(roles));
    const { coefficients, errors, ratios } = fits[name];
    for (const model of [fitted, await parseModel(await stringifyModel(fitted))]) {
      assert.deepEqual(model.warnings, []);
      assertClose([model.coefficients, model.standardErrors], [coefficients, errors], 1e-8, name);
      assertClose(model.hazardRatios().map(ends), ratios, 1e-8, name);
      assertClose(curvesOf(model), storedCurves(fits[name]), 1e-8, name);
    }
  }
  assertWarns(await fit(cox(), lung({ groups: "inst" })), /independent.*"robust"/);
  assertWarns(
    await fit(cox({ standardErrors: "robust" }), lung({ groups: "ecog", features: ["age"] })),
    /only 4 groups/,
  );
});

Deno.test("ratios and curves are in the user's units and levels, however the features were scaled", async () => {
  const learner = cox({ strata: "sex" });
  const piped = await fit(api.pipeline(api.standardize(), learner), lung());
  for (const model of [await fit(learner, lung().standardize()), piped.final]) {
    assertClose(model.hazardRatios().map(ends), fits.strata.ratios, 1e-8);
    assertClose(curvesOf(model), storedCurves(fits.strata), 1e-8);
  }
  const named = await fit(learner, lung({}, { ...rows, sex: rows.sex.map((sex) => sex === 1 ? "man" : "woman") }));
  const [woman] = named.survival({ ...patients[0], sex: "woman" }, times);
  assertClose(woman.map(ends), storedCurves(fits.strata)[0], 1e-8);
  const chart = await named.plotSurvival()[Symbol.for("Jupyter.display")]();
  assert.match(chart["image/svg+xml"], /sex = man.*sex = woman/s);
  await assertPresentable(named);
  assert.throws(() => piped.final.survival({ ...patients[0], sex: 3 }), /no row was fitted with sex = 3/);
  assert.throws(() => piped.final.survival(patients, [5000]), /past the longest follow-up; ask for times up to 965/);
});

Deno.test("new rows need no event, whether it was a role or a feature", async () => {
  const expected = (await fit(cox(), lung())).predict(patients);
  const asFeature = lung({ event: undefined, features: ["died", ...features] });
  const lists = patients.map(({ age, sex, ecog }) => [age, sex, ecog]);
  const dataset = Dataset.from(patients, { features });
  const model = await fit(cox({ event: "died" }), asFeature);
  for (const given of [patients, lists, dataset, patients.map((one) => ({ ...one, died: null }))]) {
    assertClose(model.predict(given), expected);
  }
  assertClose(model.predict(lists.map((cells) => [1, ...cells])), expected);
  assertClose(curvesOf(model), storedCurves(fits.plain), 1e-8);
  assert.throws(() => model.predict([{ age: 60, sex: 1 }]), /"ecog"/);
  assert.equal(
    (await fit(api.pipeline(api.standardize(), cox({ event: "died" })), asFeature)).predict(patients).length,
    2,
  );
  const filling = await fit(api.pipeline(api.impute(), cox({ event: "died" })), asFeature);
  assert.deepEqual(filling.predict([[1, NaN, 1, 2]]), filling.predict({ age: null, sex: 1, ecog: 2 }));
  assertClose((await fit(cox({ event: "died" }), lung())).predict(patients), expected);
  await assert.rejects(fit(cox({ event: "sex" }), lung()), /the dataset's event is "died"; name only one/);

  for (const more of [[], ["entry"]]) {
    const learner = lifetime({ entry: more[0] });
    const byRole = await fit(learner, lung({ features: more }));
    const byFeature = await fit(learner, lung({ event: undefined, features: ["died", ...more] }));
    assert.deepEqual(byRole.coefficients, byFeature.coefficients);
    const units = [{ entry: 0 }, { entry: 200 }];
    const medians = byFeature.predict(units.map((unit) => ({ ...unit, died: 1 })));
    assert.deepEqual([byRole.predict(units), byFeature.predict(units)], [medians, medians]);
    assert.deepEqual((await parseModel(await stringifyModel(byRole))).predict(units), medians);
  }
});

Deno.test("an offset is added to predictions, must be given, and is saved in a format that the release refuses", async () => {
  const data = lung({ offset: "o" });
  const model = await fit(cox(), data);
  const [age, sex, ecog] = fits.offset.coefficients;
  const expected = rows.o.map((o, i) => age * rows.age[i] + sex * rows.sex[i] + ecog * rows.ecog[i] + o);
  assertClose([model.predict(rows), model.predict(data)], [expected, expected], 1e-8);
  assert.throws(() => model.predict([[50, 1, 0]]), /without the offset "o"/);
  assert.throws(() => model.predict({ age: 50, sex: 1, ecog: 0 }), /"o"/);
  assert.throws(() => model.predict({ ...patients[0], o: null }), /offset "o" in row 1/);
  assert.equal(JSON.parse(await stringifyModel(model)).version, 2);

  const plain = await fit(cox(), lung());
  assert.deepEqual(plain.predict(data), plain.predict(rows));
});

Deno.test("subsampling takes the event as a role or as a feature alike", async () => {
  const copies = Object.fromEntries(Object.entries(rows).map(([name, cells]) => [name, Array(10).fill(cells).flat()]));
  const cases = [
    [api.subsampleFit, lifetime({ event: "died", entry: "entry" }), ["entry"]],
    [api.perturbationFit, cox({ event: "died" }), features],
  ];
  for (const [verb, learner, features] of cases) {
    const byRole = await verb(learner, lung({ features }, copies), { size: 600 });
    const byFeature = await verb(learner, lung({ event: undefined, features: [...features, "died"] }, copies), {
      size: 600,
    });
    assertClose([byRole.coefficients, byRole.standardErrors], [byFeature.coefficients, byFeature.standardErrors]);
  }
});

Deno.test("only a term with no finite estimate has an infinite error, and it is named", async () => {
  const model = await fit(cox(), lung({ features: ["sex", "site"] }));
  assertWarns(model, /no finite estimate or standard error for "site=rare" \(the other terms stand\)/);
  assertClose(model.coefficients.slice(0, 2), unbounded.coefficients.slice(0, 2), 1e-6);
  assertClose(model.standardErrors, [...unbounded.errors.slice(0, 2), Infinity], 1e-6);
});

Deno.test("one far covariate does not hide the later risk sets", async () => {
  for (const far of [5000, 5e5]) {
    const x = [far, 7, 8, 5, 6, 2, 4, 1, 3];
    const model = await fit(cox(), Dataset.fromArrays(x, x.map((_, i) => i + 1)));
    assert.deepEqual(model.warnings, []);
    assertClose(model.coefficients, [outlier], 1e-6);
    const [[{ estimate }]] = model.survival([7], [2]);
    assertClose(estimate, Math.exp(-1 / x.slice(1).reduce((sum, v) => sum + Math.exp(outlier * (v - 7)), 0)), 1e-6);
  }
});
