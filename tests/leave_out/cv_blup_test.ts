import assert from "node:assert/strict";
import { Dataset } from "../../lib/data/mod.ts";
import { cvBlup, cvBlupAssociation, cvBlupTraits, unrelatedRows } from "../../lib/leave_out/mod.ts";
import { readMarkers } from "../../lib/leave_out/mixed/markers.ts";
import { relatednessMatrix } from "../../lib/leave_out/mixed/relatedness.ts";
import { toRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { range } from "../../lib/numeric/vector.ts";
import { Job } from "../../lib/runtime/job.ts";
import { apply, flip, inner, invert, table, times, unit } from "../numeric/plain_algebra.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";
import { average, centered, spread } from "./refitting.ts";

let random;
Deno.test.beforeEach(() => void (random = new Random(1)));

const genotypes = (n, m) => table(n, m, () => random.binomial(2, 0.4));

function standardize(markers) {
  return flip(
    flip(markers).map((column) => {
      const level = average(column.filter(Number.isFinite)), gaps = column.map((value) => value - level || 0);
      return gaps.map((gap) => gap / Math.sqrt(inner(gaps, gaps) / gaps.length * markers[0].length));
    }),
  );
}
const kernelOf = (markers) => ((z) => times(z, flip(z)))(standardize(markers));
const traitOf = (z, h = 0.5) =>
  apply(z, z[0].map(() => random.normal())).map((g) => h ** 0.5 * g + (1 - h) ** 0.5 * random.normal());

function cohort(n, m, options) {
  const markers = genotypes(n, m), age = markers.map(() => 50 + random.normal()), y = traitOf(standardize(markers));
  const data = Dataset.fromArrays(markers.map((row, i) => [age[i], ...row]), y, options);
  return { markers, x: age.map((value) => [1, value]), y, data };
}

/** Generalised least squares on the rows `kept`, and the genetic values that it predicts for all. */
function mixedFit(kernel, x, y, h, kept = y.map((_, i) => i), given) {
  const w = invert(kept.map((i) => kept.map((l) => h * kernel[i][l] + (1 - h) * (i === l))));
  const own = kept.map((i) => x[i]), weighted = times(flip(own), w), inverse = invert(times(weighted, own));
  const beta = given ?? apply(inverse, apply(weighted, kept.map((i) => y[i])));
  const residuals = kept.map((i) => y[i] - inner(x[i], beta)), duals = apply(w, residuals);
  const error = Math.sqrt(inverse.at(-1).at(-1) * inner(residuals, duals) / (kept.length - beta.length));
  return { beta, error, genetic: kernel.map((row) => h * inner(kept.map((l) => row[l]), duals)) };
}

Deno.test("the predictions equal refitting without each subject or group, for few and for many markers", async () => {
  for (
    const [m, groups] of [[8, undefined], [50, undefined], [8, range(30).map((i) => i % 7)], [
      50,
      range(30).map((i) => i % 7),
    ]]
  ) {
    const { markers, x, y, data } = cohort(30, m, { groups }),
      kernel = kernelOf(markers),
      whole = mixedFit(kernel, x, y, 0.6);
    for (const fixedEffects of ["refit", "hold"]) {
      const fit = await cvBlup(data, { heritability: 0.6, covariates: ["x1"], fixedEffects });
      const refits = y.map((_, i) => {
        const kept = [...y.keys()].filter((l) => groups ? groups[l] !== groups[i] : l !== i);
        return mixedFit(kernel, x, y, 0.6, kept, fixedEffects === "hold" ? whole.beta : undefined);
      });
      assertClose(fit.predictions, refits.map(({ genetic }, i) => genetic[i]), 1e-9);
      assertClose(fit.residuals, refits.map(({ genetic, beta }, i) => y[i] - genetic[i] - inner(x[i], beta)), 1e-9);
      assertClose([fit.blup, fit.score(data), Object.values(fit.fixedEffects)], [
        whole.genetic,
        whole.genetic,
        whole.beta,
      ], 1e-8);
    }
  }
});

Deno.test("REML equals nlme", async () => {
  for (const { markers, age, y, fixed, genetic, noise, blup } of readFixture("reml.json", import.meta.url)) {
    const fit = await cvBlup(Dataset.fromArrays(markers.map((row, i) => [age[i], ...[...row].map(Number)]), y), {
      covariates: ["x1"],
    });
    assertClose([fit.geneticVariance, fit.noiseVariance, Object.values(fit.fixedEffects), fit.blup], [
      genetic,
      noise,
      fixed,
      blup,
    ], 2e-6);
    await assertPresentable(fit);
  }
});

Deno.test("Haseman-Elston equals its sum over pairs, and a kernel gives what its markers give", async () => {
  for (const m of [15, 70]) {
    const markers = genotypes(60, m), kernel = kernelOf(markers), y = centered(traitOf(standardize(markers), 0.6));
    const pairs = table(60, 60, (i, l) => i === l ? 0 : kernel[i][l]), data = Dataset.fromArrays(markers, y);
    const expected = inner(y, apply(pairs, y)) / inner(pairs.flat(), pairs.flat()) / spread(y) ** 2;
    assertClose((await cvBlup(data, { heritability: "haseman-elston" })).heritability, expected);
    assertClose((await cvBlup(data, { kernel, covariates: [] })).predictions, (await cvBlup(data)).predictions, 1e-6);
  }
});

Deno.test("the look-up kernel and the dense one equal plain loops, on one thread or two", async () => {
  for (
    const [workers, cell] of [[1, (g) => g], [2, (g) => random.uniform() < 0.05 ? NaN : g], [
      2,
      (g) => g + random.uniform(),
    ]]
  ) {
    const markers = genotypes(211, 47).map((row) => row.map(cell)), job = new Job({ label: "test", seed: 0, workers });
    const read = await readMarkers(Dataset.fromArrays(markers, undefined, { missing: "keep" }), [], job);
    assertClose(toRows(await relatednessMatrix(read, job)), kernelOf(markers), 1e-12);
  }
});

Deno.test("a decomposition shared between two threads predicts as one inverse does", async () => {
  const markers = genotypes(201, 110), y = traitOf(standardize(markers));
  const fit = await cvBlup(Dataset.fromArrays(markers, y), { heritability: 0.5, workers: 2 });
  assertClose(fit.blup, mixedFit(kernelOf(markers), y.map(() => [1]), y, 0.5).genetic);
});

Deno.test("the heritability's standard error covers, and only the BLUP absorbs noise", async () => {
  const markers = genotypes(160, 90),
    z = standardize(markers),
    base = await cvBlup(Dataset.fromArrays(markers, traitOf(z)));
  const covered = [], leaks = [];
  for (let draw = 0; draw < 120; draw++) {
    const noise = z.map(() => random.normal()), fit = await base.withTarget(traitOf(z, 1).map((g, i) => g + noise[i]));
    covered.push(+(Math.abs(fit.heritability - 0.5) < 1.96 * fit.heritabilityError));
    leaks.push([fit.blup, fit.predictions].map((values) => inner(values, noise) / noise.length));
  }
  assertBetween(average(covered), 0.88, 0.995);
  const [ordinary, crossValidated] = flip(leaks), reach = 4 * spread(crossValidated) / Math.sqrt(leaks.length);
  assertBetween(average(crossValidated), -reach, reach);
  assert(average(ordinary) > 5 * reach);
});

Deno.test("association equals one regression per marker on a model of the other chromosomes", async () => {
  for (const m of [9, 45]) {
    const { markers, x, y, data } = cohort(32, m), chromosomes = markers[0].map((_, j) => `c${j % 3}`);
    for (const method of ["cvblup", "residual", "mixed-model"]) {
      const found = await cvBlupAssociation(data, { covariates: ["x1"], chromosomes, method, heritability: 0.5 });
      for (const j of [0, 4]) {
        const kernel = kernelOf(markers.map((row) => row.filter((_, k) => chromosomes[k] !== chromosomes[j])));
        const model = await cvBlup(data, { kernel, covariates: ["x1"], heritability: 0.5 }), scores = model.predictions;
        const design = x.map((row, i) => [...row, ...method === "cvblup" ? [scores[i]] : [], markers[i][j]]);
        const outcome = y.map((value, i) => value - (method === "residual") * scores[i]);
        const { beta, error } = mixedFit(kernel, design, outcome, method === "mixed-model" ? 0.5 : 0);
        const alone = await model.associate(data.select([j + 1]), { method });
        assertClose(
          [found.effects[j], found.standardErrors[j], alone.effects[0]],
          [beta.at(-1), error, beta.at(-1)],
          1e-8,
        );
      }
      if (m === 9 && method === "cvblup") await assertPresentable(found);
    }
  }
});

Deno.test("many traits equal one at a time, missing values included, and shared noise is no discovery", async () => {
  const markers = genotypes(150, 30), z = standardize(markers), noise = z.map(() => random.normal());
  const [a, b] = [0, 1].map((k) => z.map((row, i) => 25 * average(row.slice(15 * k, 15 * k + 15)) + noise[i]));
  const data = Dataset.fromArrays(markers),
    result = await cvBlupTraits(data, { a, b: b.with(3, null) }, { normalize: false });
  assertClose(
    result.fits[1].predictions,
    (await cvBlup(Dataset.fromArrays(markers.toSpliced(3, 1), b.toSpliced(3, 1)))).predictions,
  );
  assert.deepEqual(result.correlations.map((pair) => pair.discovery), [true, false, false, true]);
  const scores = result.fits[0].predictions;
  assertClose(result.correlations[0].correlation, inner(centered(a), scores) / 149 / spread(a) / spread(scores));
  const [plain, stretched] = await Promise.all([a, a.map(Math.exp)].map((trait) => cvBlupTraits(data, { trait })));
  assertClose(plain.fits[0].predictions, stretched.fits[0].predictions);
  await assertPresentable(result);
});

Deno.test("relatives are found, dropped, and warned of in tests", async () => {
  const founders = genotypes(20, 600), markers = [...founders, founders[2], founders[2], founders[7]];
  const data = Dataset.fromArrays(markers, markers.map(() => random.normal())),
    fit = await cvBlup(data, { heritability: 0.5 });
  assert.deepEqual((await unrelatedRows(data, { threshold: 0.3 })).rest, [2, 7, 20]);
  assertWarns(await fit.associate(Dataset.fromArrays(genotypes(23, 2))), /close relatives/);
  await assert.rejects(fit.associate(data.select([5])), /"x6": it is among the model's markers/);
});

Deno.test("constant and missing markers, and a heritability at either end, are handled and reported", async () => {
  const markers = genotypes(40, 6), z = standardize(markers), y = traitOf(z);
  const holed = markers.map((row, i) => [2, NaN, ...row.with(0, i < 3 ? NaN : row[0])]);
  const fit = await cvBlup(Dataset.fromArrays(holed, y, { missing: "keep" }), { heritability: 0.5 });
  assertClose(fit.blup, mixedFit(kernelOf(holed.map((row) => row.slice(2))), y.map(() => [1]), y, 0.5).genetic);
  assertClose(fit.score(holed), fit.blup);
  assertWarns(fit, /2 constant markers/);
  assertWarns(fit, /3 missing marker cells/);
  const base = await cvBlup(Dataset.fromArrays(markers, y)),
    genetic = apply(times(z, invert(times(flip(z), z))), apply(flip(z), y));
  const none = await base.withTarget(y.map((value, i) => value - genetic[i])), all = await base.withTarget(genetic);
  assert(
    none.heritability === 0 && none.shrink === undefined &&
      [...none.predictions, ...none.blup].every((value) => value === 0),
  );
  assertWarns(none, /estimated at 0/);
  assertWarns(all, /limit of 1/);
  assert((await none.associate(Dataset.fromArrays(genotypes(40, 2)))).pValues.every(Number.isFinite));
  assertWarns(await cvBlup(Dataset.fromArrays(y, y), { kernel: unit(40), covariates: [] }), /say little/);
});

Deno.test("bad covariates, kernels and sizes are refused with the cause", async () => {
  const { markers, y, data } = cohort(12, 5), covariates = [], both = { covariates: ["x1", "x2"] };
  const plus = (extra) => Dataset.fromArrays(markers.map((row, i) => [i, extra(i), ...row]), y, { missing: "keep" });
  await assert.rejects(cvBlup(plus((i) => 2 * i), both), /covariate "x2": it is constant or a combination/);
  await assert.rejects(cvBlup(plus((i) => +(i === 4)), both), /Cannot leave out row 5/);
  await assert.rejects(cvBlup(plus((i) => i === 4 ? NaN : i * i), both), /"x2": row 5 is missing/);
  await assert.rejects(cvBlup(data, { covariates, kernel: table(12, 12, (i, l) => +(i <= l)) }), /symmetric/);
  await assert.rejects(
    cvBlup(data, { covariates, kernel: table(12, 12, (i, l) => i === l ? 1 : -1) }),
    /least eigenvalue is -10/,
  );
  await assert.rejects(cvBlup(data, { covariates, kernel: unit(3) }), /12 rows of 12/);
  await assert.rejects(cvBlup(Dataset.fromArrays(markers, y.map(() => 1))), /it is constant/);
  await assert.rejects(cvBlup(Dataset.fromArrays(markers)), /without a numeric target/);
  await assert.rejects(cvBlupAssociation(data), /chromosome of "x1"/);
  const many = new Float64Array(50_000).map((_, i) => i % 3);
  await assert.rejects(unrelatedRows(Dataset.fromArrays(many)), /50000 × 50000/);
  assert.equal(
    (await cvBlup(Dataset.fromArrays(many, many.map((g) => g + random.normal())))).predictions.length,
    50_000,
  );
});
