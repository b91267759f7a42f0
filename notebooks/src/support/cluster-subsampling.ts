/** The simulation designs of the notebook on longitudinal data. */
import { normalDensity, normalQuantile } from "../../../lib/numeric/distributions.ts";
import { gaussLegendre, logistic } from "../../../lib/numeric/special.ts";
import { Dataset, type Responses, type SubsamplePlan } from "../../../mod.ts";
import { correlatedNormals } from "./correlated.ts";
import { Random, sum } from "./tools.ts";

export const VISITS = 3;

/** `count` subjects whose rows are multivariate t, with scale matrix 0.5^|j − l| / 10. */
export function covariates(count: number, width: number, degrees: number, seed: number): Dataset {
  const random = new Random(seed);
  const rows = Array.from({ length: count * VISITS }, () => {
    const scale = Math.sqrt(degrees / 2 / random.gamma(degrees / 2) / 10);
    return correlatedNormals(random, width, 0.5).map((value) => scale * value);
  });
  return Dataset.fromArrays(rows, undefined, { groups: rows.map((_, row) => Math.floor(row / VISITS)) });
}

/** Draws the responses of one subject from its rows. */
export type Respond = (rows: Float64Array[], random: Random) => number[];

function linearPredictor(row: Float64Array, [intercept, ...slopes]: readonly number[]): number {
  return intercept + sum(slopes.map((slope, j) => slope * row[j]));
}

/** Unit normal errors with correlation 0.8. */
export function linear(coefficients: readonly number[]): Respond {
  return (rows, random) => {
    const shared = Math.sqrt(0.8) * random.normal();
    return rows.map((row) => linearPredictor(row, coefficients) + shared + Math.sqrt(0.2) * random.normal());
  };
}

const QUADRATURE = gaussLegendre(6);

/** The correlation of two normals whose indicators of lying below `a` and `b` have this covariance. */
function latentCorrelation(a: number, b: number, covariance: number): number {
  const density = (rho: number): number =>
    normalDensity(a) * normalDensity((b - rho * a) / Math.sqrt(1 - rho * rho)) / Math.sqrt(1 - rho * rho);
  let rho = 0.6;
  for (let step = 0; step < 3; step++) {
    const reached = rho * sum(QUADRATURE.nodes.map((node, at) => QUADRATURE.weights[at] * density(node * rho)));
    rho = Math.min(0.95, rho + (covariance - reached) / density(rho));
  }
  return rho;
}

/** Three binary responses with logistic means and correlation 0.4. */
export function binary(coefficients: readonly number[]): Respond {
  return (rows, random) => {
    const chances = rows.map((row) => logistic(linearPredictor(row, coefficients))), cuts = chances.map(normalQuantile);
    const [ab, ac, bc] = [[0, 1], [0, 2], [1, 2]].map(([j, l]) =>
      latentCorrelation(
        cuts[j],
        cuts[l],
        0.4 * Math.sqrt(chances[j] * (1 - chances[j]) * chances[l] * (1 - chances[l])),
      )
    );
    const [u, v, w] = [random.normal(), random.normal(), random.normal()],
      lean = (bc - ab * ac) / Math.sqrt(1 - ab * ab);
    const latent = [
      u,
      ab * u + Math.sqrt(1 - ab * ab) * v,
      ac * u + lean * v + Math.sqrt(Math.max(0, 1 - ac * ac - lean * lean)) * w,
    ];
    return latent.map((value, j) => +(value < cuts[j]));
  };
}

function respondAt(data: Dataset, subject: number, respond: Respond, seed: number): number[] {
  return respond(
    Array.from({ length: VISITS }, (_, visit) => data.row(subject * VISITS + visit)),
    new Random(seed, "response", subject),
  );
}

/** Measures only the subjects that a plan names. A subject's responses depend on the seed alone. */
export function measurer(data: Dataset, respond: Respond, seed: number): (plan: SubsamplePlan) => Responses {
  return ({ subjects }) =>
    new Map(subjects.map((subject) => [subject, respondAt(data, subject as number, respond, seed)]));
}

/** The same subjects with every response measured. */
export function measuredInFull(data: Dataset, respond: Respond, seed: number): Dataset {
  const y = Array.from({ length: data.rowCount / VISITS }, (_, subject) => respondAt(data, subject, respond, seed))
    .flat();
  return Dataset.fromArrays(y.map((_, row) => data.row(row)), y, { groups: data.groups });
}
