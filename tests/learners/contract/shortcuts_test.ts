import assert from "node:assert/strict";
import * as library from "../../../mod.ts";
import { traitsOf } from "../../../lib/learners/traits.ts";
import { crossValidate, leavePOut, tune } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";
import { CASES, datasetOf, learnerOf, rowsOf } from "./cases.ts";
import { refittedRisks, takeRows } from "./refitting.ts";

const ROWS = 12;
const LOSSES = {
  regression: ["squared", "absolute"],
  classification: ["error-rate", "brier"],
  density: ["l2", "log-loss"],
};

/** The routes on which a learner says that it is exact. Fits that a grid shares are part of "refit". */
function exactRoutes(learner) {
  const { closedForm, incremental, fitAll } = traitsOf(learner);
  const { orderFree, merge } = incremental ?? {};
  const claims = { "closed-form": closedForm?.exact, merge: orderFree && merge, tree: orderFree, refit: fitAll };
  return Object.keys(claims).filter((route) => claims[route]);
}

/** Datasets with and without weights and groups, whole and as a subset, each beside its rows as plain arrays. */
function* datasetsOf(id) {
  // Only the subsets have weights of 0, as those close some routes.
  const weights = upTo(2 * ROWS).map((row) => row >= ROWS && row % 3 === 0 ? 0 : [1, 0.5, 3, 2, 5][row % 5]);
  const groups = upTo(2 * ROWS).map((row) => row % 7);
  const weighted = learnerOf(id).takesWeights ? [{ weights }, { weights, groups }] : [];
  for (const roles of [{}, { groups }, ...weighted]) {
    const all = { ...rowsOf(id, 2 * ROWS), ...roles };
    const label = Object.keys(roles).join(" and ") || "plain rows";
    const first = takeRows(all, upTo(ROWS));
    yield { label, rows: first, data: datasetOf(first) };
    const kept = upTo(ROWS).map((i) => (5 * i + 3) % (2 * ROWS));
    yield { label: `${label}, a subset`, rows: takeRows(all, kept), data: datasetOf(all).subset(kept) };
  }
}

/** The options of each way to split, beside the rows that each split tests. */
function* designsOf({ groups = upTo(ROWS), weights }) {
  const rowsBy = (labels) => [...Map.groupBy(upTo(ROWS), (row) => labels[row]).values()];
  const labels = groups.map((group) => group % 3);
  const units = rowsBy(groups);
  yield { design: "3 folds", options: { folds: labels }, tests: rowsBy(labels) };
  yield { design: "leave-one-out", options: { folds: "loo" }, tests: units };
  if (weights) return;
  const pairs = units.flatMap((unit, i) => units.slice(0, i).map((other) => [...unit, ...other]));
  yield { design: "leave-2-out", options: { p: 2 }, tests: pairs };
}

/** Nothing, where a forced route does not serve these splits. */
function unlessRefused(error) {
  if (!/Cannot take the "[a-z-]+" route/.test(error.message)) throw error;
}

for (const [id, { grid }] of Object.entries(CASES)) {
  if (!grid && exactRoutes(learnerOf(id)).length === 0) continue;

  Deno.test(`shortcut contract: ${id} equals refitting wherever it says that it is exact`, async () => {
    assert(grid, `${id} has a shortcut, so its case needs a grid`);
    const learners = grid.map((settings) => library[id](settings));
    const routes = [...new Set(learners.flatMap(exactRoutes))];
    const losses = LOSSES[learners[0].task].slice(0, id === "seriesDensity" ? 1 : 2);
    // Fits along a path of penalties agree with lone ones only as far as both have converged.
    const tolerance = routes.includes("refit") ? 1e-5 : 1e-8;
    const taken = new Set();

    for (const { label, rows, data } of datasetsOf(id)) {
      for (const { design, options, tests } of designsOf(rows)) {
        if (options.p && !routes.includes("closed-form")) continue;
        const expected = [];
        for (const learner of learners) expected.push(await refittedRisks(learner, rows, tests, losses));
        const check = ({ exact, method }, risk, i, loss) => {
          const where = `${JSON.stringify(grid[i])}, ${label}, ${design}, ${loss}, by ${method}`;
          assert(exact, where);
          assertClose(risk, expected[i][loss], tolerance, where);
          taken.add(method);
        };

        for (const loss of losses) {
          for (const method of options.p ? [undefined] : [undefined, ...routes]) {
            const search = await tune(library[id], data, { ...options, grid, loss, method }).catch(unlessRefused);
            search?.candidates.forEach(({ risk, error }, i) => {
              if (error) unlessRefused({ message: error });
              else check(search, risk, i, loss);
            });
            for (const [i, learner] of learners.entries()) {
              const verb = options.p ? leavePOut : crossValidate;
              const result = await verb(learner, data, { ...options, loss, method }).catch(unlessRefused);
              if (result) check(result, result.risk, i, loss);
            }
          }
        }
      }
    }
    assert(routes.length > 0, `${id} has no shortcut under its grid`);
    assert.deepEqual(routes.filter((route) => !taken.has(route)), [], "routes that were never taken");
  });
}
