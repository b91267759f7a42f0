import assert from "node:assert/strict";
import { Dataset, fit, gee, glm, subsampleFit } from "../../../mod.ts";
import { distributedFit, Shards } from "../../../lib/distributed/mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";
import { linearRows, upTo } from "../../support/linear_data.ts";

const answers = readFixture("unbounded.json", import.meta.url);
const unknownOf = (model) => model.names.filter((_, j) => model.standardErrors[j] === Infinity);

Deno.test("one separated level leaves the other terms their errors, as in R", async () => {
  const model = await fit(glm({ family: "binomial" }), Dataset.from(answers.births, { target: "low" }));
  assert.deepEqual(unknownOf(model), [model.names.at(-1)]);
  assertWarns(model, /separated.*v6/);
  assertClose(model.coefficients.slice(0, -1), answers.coefficients, 1e-7);
  assertClose(model.standardErrors.slice(0, -1), answers.standardErrors, 1e-7);
  await assertPresentable(model);
});

Deno.test("the unbounded terms are found whatever the family, size, units and baseline", async () => {
  const kinds = [
    { family: "poisson" },
    ...["logit", "probit", "cloglog"].map((link) => ({ family: "binomial", link })),
  ];
  for (const options of kinds) {
    for (const [n, unit] of [[60, 1], [300, 1e-7], [20_000, 1e6]]) {
      const { x } = linearRows(n, 1, n);
      const columnsWith = (rare, from) => {
        const rows = upTo(n).slice(from);
        return {
          x: rows.map((i) => unit * (x[i][0] + 50)),
          level: rows.map((i) => i < 2 ? rare : ["b", "c"][i % 2]),
          y: rows.map((i) => i < 2 ? 0 : +(i % 7 < 3)),
        };
      };
      const fitted = (rare, from = 0) => {
        const levels = { level: [...(from ? [] : [rare]), "b", "c"].sort() };
        return fit(glm(options), Dataset.from(columnsWith(rare, from), { target: "y", levels }));
      };
      const limit = await fitted("z", 2);
      const last = await fitted("z");
      assert.deepEqual(unknownOf(last), [last.names[3]]);
      limit.standardErrors.forEach((error, j) => assertClose(last.standardErrors[j] / error, 1, 1e-5));
      // Every contrast with a separated baseline is unbounded.
      const first = await fitted("a");
      assert.deepEqual(unknownOf(first), first.names.filter((name) => name !== "x"));
      assertClose(first.standardErrors[1] / limit.standardErrors[1], 1, 1e-5);
    }
  }
});

Deno.test("complete separation leaves no term, and a collinear one is named apart", async () => {
  const complete = await fit(glm({ family: "binomial" }), Dataset.fromArrays([1, 2, 3, 4, 5, 6], [0, 0, 0, 1, 1, 1]));
  assert.deepEqual(unknownOf(complete), complete.names);
  const rows = upTo(30).map((i) => [i % 5, 2 * (i % 5), +(i < 3)]);
  const model = await fit(glm({ family: "poisson" }), Dataset.fromArrays(rows, upTo(30).map((i) => i < 3 ? 0 : i % 4)));
  assert.deepEqual(unknownOf(model), ["x2", "x3"]);
  assertWarns(model, /separated.*for "x3" \(/);
  assertWarns(model, /set to 0.*"x2"/);
});

Deno.test("shards, subsample fits and gee also keep the errors of bounded terms", async () => {
  const logistic = glm({ family: "binomial" });
  const births = { ...answers.births, id: answers.births.low.map((_, row) => row) };
  const data = Dataset.from(answers.births, { target: "low" });
  const onShards = await distributedFit(logistic, await Shards.from([data.slice(0, 90), data.slice(90, 189)]));
  assertClose(onShards.standardErrors.slice(0, -1), answers.standardErrors, 1e-5);
  const sampled = await subsampleFit(logistic, data, { size: 1000 });
  const bySubject = await fit(gee({ family: "binomial" }), Dataset.from(births, { target: "low", groups: "id" }));
  // Both have sandwich errors.
  assertClose(sampled.standardErrors.slice(0, 4), bySubject.standardErrors.slice(0, 4), 0.01);
  for (const model of [onShards, sampled, bySubject]) {
    assert.deepEqual(unknownOf(model), [model.names.at(-1)]);
    assertWarns(model, /separated.*v6/);
    assertClose(model.coefficients.slice(0, -1), answers.coefficients, 1e-6);
  }
});

Deno.test("a Poisson fit warns of overdispersion, and not of Poisson counts", async () => {
  const poisson = glm({ family: "poisson" });
  const absences = await fit(poisson, Dataset.from(answers.quine, { target: "Days" }));
  assertWarns(absences, /overdispersion.*"quasi-poisson" or "negative-binomial".*"robust"/);
  const random = new Random(1);
  const count = (mean) => {
    let arrivals = 0;
    while ((mean += Math.log(random.uniform())) > 0) arrivals++;
    return arrivals;
  };
  let warned = 0;
  for (const run of upTo(200)) {
    const x = upTo([15, 100][run % 2]).map(() => random.normal());
    const model = await fit(poisson, Dataset.fromArrays(x, x.map((value) => count(Math.exp(1 + value / 2)))));
    warned += model.warnings.length;
  }
  assert(warned <= 2, `${warned} of 200 fits warned`);
});
