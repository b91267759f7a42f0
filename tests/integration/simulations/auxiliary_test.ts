import { Dataset, distributedFit, fit, glm } from "../../../mod.ts";
import { assertBetween } from "../../support/assert.ts";
import { Random } from "../../distributed/support.ts";

const published = (model) => ({
  estimates: Object.fromEntries(model.names.map((name, j) => [name, model.coefficients[j]])),
  covariance: model.covariance,
});

Deno.test("intervals cover with full covariances, working weights, and standard errors alone", async () => {
  const random = new Random(4),
    runs = 250,
    hits = [0, 0, 0],
    make = (size, intercept) => {
      const x = Array.from({ length: size }, () => random.normal()).map((
        a,
      ) => [a + 2, 0.8 * a + 0.6 * random.normal()]);
      return Dataset.fromArrays(x, x.map(([a, b]) => intercept + a - b + random.normal()));
    };
  for (let run = 0; run < runs; run++) {
    const data = make(60, 0),
      other = await fit(glm(), make(90, 3)),
      { estimates, covariance } = published(other),
      own = ["(intercept)"];
    const studies = [{ covariance }, { covariance, weighting: "diagonal" }, { standardErrors: other.standardErrors }];
    for (const [i, study] of studies.entries()) {
      const { lower, upper } =
        (await distributedFit(glm(), data, { auxiliary: [{ estimates, own, ...study }] })).intervals(0.8)[1];
      hits[i] += +(lower < 1 && 1 < upper);
    }
  }
  for (const count of hits) assertBetween(count / runs, 0.72, 0.88);
});
