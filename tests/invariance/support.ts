import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { traitsOf } from "../../lib/learners/traits.ts";
import { CASES, rowsOf } from "../learners/contract/cases.ts";
import { takeRows } from "../learners/contract/refitting.ts";
import { assertClose } from "../support/assert.ts";

export const IDS = Object.keys(CASES);
const ROWS = 60;
const SEEDS = [11, 12];

/** The learners whose features may be any numbers. */
export const FREE_IDS = IDS.filter((id) => !CASES[id].feature);

/** A model's predictions as numbers. A classifier gives the chances of `classes`, or else a position among them. */
export function answersOf(model, x, classes = model.classes) {
  if (traitsOf(model.parts.learner).predicts === "hazard") {
    // Only ratios of hazards mean anything.
    return model.predict(x).map((value, _, all) => value - all[0]);
  }
  if (!classes) return model.predict(x);
  if (!model.parts.learner.probabilities) return model.predict(x).map((label) => classes.indexOf(label));
  return model.probabilities(x).map((chances) => classes.map((label) => chances[model.classes.indexOf(label)]));
}

export function areClose(actual, expected, tolerance) {
  try {
    assertClose(actual, expected, tolerance);
    return true;
  } catch (error) {
    if (error instanceof assert.AssertionError) return false;
    throw error;
  }
}

/**
 * Tests that `pairOf(id, rows, random)` gives two equal answers for each learner. One that is listed in `exceptions`
 * must give two that differ, so that the list stays true.
 */
export function holdsForLearners(name, { ids = IDS, exceptions = [], tolerance = 1e-5 }, pairOf) {
  Deno.test(name, async (test) => {
    assert.deepEqual(exceptions.filter((id) => !ids.includes(id)), []);
    for (const id of ids) {
      await test.step(id, async () => {
        let differs = false;
        for (const seed of SEEDS) {
          const [actual, expected] = await pairOf(id, rowsOf(id, ROWS, seed), new Random(seed, id));
          if (exceptions.includes(id)) differs ||= !areClose(actual, expected, tolerance);
          else assertClose(actual, expected, tolerance, `seed ${seed}`);
        }
        assert.equal(differs, exceptions.includes(id), "It is listed as an exception, and is none");
      });
    }
  });
}

/** Whole weights from 1 to 3, alike within a group. */
export function wholeWeights({ x, groups }, random) {
  const draws = x.map(() => 1 + Math.floor(3 * random.uniform()));
  return x.map((_, row) => draws[groups?.[row] ?? row]);
}

/** Each row as many times as its weight. A copy of a group is a group of its own. */
export function repeatedRows({ weights, ...rows }) {
  const copies = weights.flatMap((weight, row) => Array.from({ length: weight }, (_, copy) => ({ row, copy })));
  const groups = rows.groups && copies.map(({ row, copy }) => `${rows.groups[row]} ${copy}`);
  return { ...takeRows(rows, copies.map(({ row }) => row)), groups };
}

/** The weights in other units. A power of two leaves rounding as it is, and so every tie between a tree's splits. */
export function rescaledWeights(rows) {
  return { ...rows, weights: rows.weights.map((weight) => weight / 32) };
}

/** The same rows, among about as many of weight 0 whose features and targets are far off. `feature` keeps them valid. */
export function withZeroWeightRows(rows, random, feature = (value) => value) {
  const entries = rows.x.flatMap((_, row) => {
    const others = random.sample(rows.x.length, Math.floor(3 * random.uniform()));
    return [...Array.from(others, (other) => ({ row: other, isAdded: true })), { row }];
  });
  const mixed = takeRows(rows, entries.map(({ row }) => row));
  const spoil = (list, change) => list?.map((value, i) => entries[i].isAdded ? change(value) : value);
  return {
    ...mixed,
    x: spoil(mixed.x, (row) => row.map((value) => feature(50 * value + 1))),
    y: spoil(mixed.y, (value) => ({ up: "down", down: "up", level: "up" })[value] ?? 1000 * Math.abs(value)),
    weights: spoil(mixed.weights, () => 0),
  };
}
