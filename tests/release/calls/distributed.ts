import { MIXED } from "../learner_cases.ts";
import { ownLoss } from "../own_learners.ts";
import { records, sampler, withCsv } from "../samples.ts";

export function distributedCalls(lib) {
  const { glm, distributed, distributedBootstrap, distributedFit, sequentialFit, Shards } = lib;
  const sample = sampler(lib, 240);
  const data = sample();
  const sold = sample("sold");
  const logistic = glm({ family: "binomial" });
  const onShards = (verb, what, rows, options) => async () =>
    verb(what, await Shards.split(rows, { count: 3 }), options);
  const fitOn = (learner, rows, options) => onShards(distributedFit, learner, rows, options);
  const bootstrap = (statistic, options) =>
    onShards(distributedBootstrap, statistic, data, { blocks: 6, replicates: 40, ...options });
  const roles = { target: "y", features: ["a", "town"] };
  const calls = {};
  for (const method of ["bootstrap", "pseudo", "little-bags"]) {
    calls[`distributedBootstrap: ${method}`] = bootstrap("mean", { method });
  }
  for (const method of ["student", "jackknife"]) {
    calls[`distributedBootstrap: ${method}`] = bootstrap("variance", { method, replicates: undefined });
  }
  for (const method of ["double", "full"]) calls[`distributedBootstrap: ${method}`] = bootstrap("median", { method });
  return {
    ...calls,
    "distributedBootstrap: a learner": bootstrap(glm()),
    "distributedBootstrap: a function": bootstrap((rows) => rows.y.filter((y) => y > 2).length / rows.rowCount),
    "distributedBootstrap: intervals of gini": async () => (await bootstrap("gini")()).intervals(0.9),
    "distributedFit: least squares": fitOn(glm(), sample("y", MIXED)),
    "distributedFit: logistic": fitOn(logistic, sold),
    "distributedFit: ridge, weights": fitOn(lib.ridge({ lambda: 5 }), sample("y", { weights: "weight" })),
    "distributedFit: robust, groups": fitOn(glm(), sample("y", { groups: "subject" }), { standardErrors: "robust" }),
    "distributedFit: surrogate": fitOn(logistic, sold, { method: "surrogate" }),
    "distributedFit: average": fitOn(glm({ family: "poisson" }), sample("count"), { method: "average" }),
    "distributedFit: cox": fitOn(distributed.cox({ event: "died" }), sample("age", { features: ["a", "died"] })),
    "distributedFit: mEstimator": fitOn(ownLoss(lib), sample("y", { features: ["a"] })),
    "distributedFit: renamed glm": fitOn({ ...glm(), name: "mine" }, data),
    "distributedFit: another study": fitOn(glm(), data, {
      auxiliary: [{ estimates: { a: 2 }, standardErrors: [0.05] }],
    }),
    "distributedFit: unlabelled rows": async () =>
      distributedFit(logistic, await Shards.split(sold, { count: 3, unlabeled: records(90, 11223) })),
    "sequentialFit": onShards(sequentialFit, glm(), data, { precision: 0.8 }),
    "sequentialFit: d-optimal": onShards(sequentialFit, glm(), data, {
      precision: 0.3,
      recruit: "d-optimal",
      standardize: true,
      select: true,
    }),
    "independenceTest": async () =>
      distributed.independenceTest(await Shards.split(data, { count: 3 }), { blocks: 12 }),
    "Shards.from": async () => {
      const shards = await Shards.from([records(20), records(30, 11223)], { ...roles, names: ["north", "south"] });
      return { shards, estimate: await distributedFit(glm(), shards) };
    },
    "Shards.fromFiles": () =>
      withCsv(20, (first) =>
        withCsv(30, async (second) => {
          const shards = await Shards.fromFiles([first, second], { ...roles, names: ["north", "south"] });
          return { shards, estimate: await distributedFit(glm(), shards) };
        })),
  };
}
