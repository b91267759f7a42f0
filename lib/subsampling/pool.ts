import type { Sample, WeightedFit } from "../learners/sampling.ts";
import { cholesky, solve } from "../numeric/cholesky.ts";
import { multiplyVector, scaled } from "../numeric/matrix.ts";
import { addScaled, argSort, gather, joined } from "../numeric/vector.ts";
import { type Drawn, joinSamples, poissonSample } from "./draw.ts";
import { chanceOf, rateOf } from "./probabilities.ts";

function rescaled(sample: Sample, factor: number): Sample {
  const weights = sample.weights.map((weight) => weight * factor);
  return { ...sample, weights, variances: sample.variances.map((variance) => variance * factor * factor) };
}

/** Both samples with their own weights, the pilot counting for `pilotShare` of the whole. */
export function stackSamples(pilot: Sample, main: Sample, pilotShare: number): Sample {
  return joinSamples(rescaled(pilot, pilotShare), rescaled(main, 1 - pilotShare));
}

/** A uniform pilot and the main sample as one, each unit weighted by how often the two together would draw it. */
export function mixSamples(pilot: Sample, pilotScores: Float64Array, main: Drawn): Sample {
  const pilotRate = 1 / pilot.weights[0];
  if (main.replaced) {
    const pilotWeights = pilotScores.map((score) => 1 / (pilotRate + rateOf(main.rates, score)));
    const mainWeights = main.weights.map((weight) => 1 / (pilotRate + 1 / weight));
    return joinSamples(
      { ...pilot, weights: pilotWeights, variances: pilotWeights.map((weight) => weight * weight * (1 - pilotRate)) },
      { ...main, weights: mainWeights, variances: mainWeights.map((weight) => weight * weight) },
    );
  }
  const { units: both } = joinSamples(pilot, main);
  const mainChances = joined(
    pilotScores.map((score) => chanceOf(main.rates, score)),
    main.weights.map((weight) => 1 / weight),
  );
  // Of a unit that is in both, the main sample's entry is sorted last, and kept.
  const kept = argSort(both).filter((place, i, order) => i + 1 === order.length || both[order[i + 1]] !== both[place]);
  const chances = gather(mainChances, kept).map((chance) => 1 - (1 - pilotRate) * (1 - chance));
  return poissonSample(kept.map((place) => both[place]), chances);
}

/** The average of two fits in one set of coordinates, by their information and the pilot's share of the draws. */
export function averageFits<Fit extends WeightedFit>(pilot: Fit, main: Fit, pilotShare: number): Fit {
  const pilotInformation = scaled(pilot.information, pilotShare);
  const information = scaled(main.information, 1 - pilotShare);
  addScaled(information.values, pilotInformation.values, 1);
  const shift = solve(
    cholesky(information),
    multiplyVector(pilotInformation, addScaled(pilot.theta.slice(), main.theta, -1)),
  );
  const reported = main.reported && {
    ...main.reported,
    coefficients: addScaled(multiplyVector(main.reported.jacobian, shift), main.reported.coefficients, 1),
  };
  return { ...main, theta: addScaled(shift.slice(), main.theta, 1), information, reported };
}
