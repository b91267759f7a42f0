import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { gaussLegendre, logGamma, logistic } from "../../numeric/special.ts";

/** A distribution of lifetimes. "glfp" is the generalised limited failure population of Chan and Meeker. */
export type LifetimeFamilyName = "exponential" | "weibull" | "glfp";

/** A distribution with its parameters set. Each function writes its gradient in θ to `gradient`. */
export interface Hazard {
  /** H(t) = −log S(t). */
  cumulative(age: number, gradient: Float64Array): number;
  /** log h(t). */
  logRate(age: number, gradient: Float64Array): number;
}

/** θ holds the logs of the positive parameters and the logit of a fraction, so that a search needs no bounds. */
export interface LifetimeFamily {
  readonly names: readonly string[];
  at(theta: Float64Array): Hazard;
  /** The mean time to failure. */
  mean(theta: Float64Array): number;
}

/** The place of a GLFP's defective fraction in θ. */
const FRACTION = 4;

/** The parameters as users know them, and the derivative of each in its entry of θ. */
export function naturalParameters(theta: Float64Array): { values: Float64Array; jacobian: Matrix } {
  const values = theta.map((value, j) => j === FRACTION ? logistic(value) : Math.exp(value));
  const jacobian = zeros(theta.length);
  values.forEach((value, j) => jacobian.values[j * (theta.length + 1)] = j === FRACTION ? value * (1 - value) : value);
  return { values, jacobian };
}

const exponential: LifetimeFamily = {
  names: ["rate"],
  mean: ([logRate]) => Math.exp(-logRate),
  at([logRate]) {
    const rate = Math.exp(logRate);
    return {
      cumulative(age, gradient) {
        gradient[0] = rate * age;
        return gradient[0];
      },
      logRate(_, gradient) {
        gradient[0] = 1;
        return logRate;
      },
    };
  },
};

function weibullHazard(logShape: number, logScale: number, first = 0): Hazard {
  const shape = Math.exp(logShape);
  return {
    cumulative(age, gradient) {
      const power = age > 0 ? shape * (Math.log(age) - logScale) : 0;
      const value = age > 0 ? Math.exp(power) : 0;
      gradient[first] = value * power;
      gradient[first + 1] = -shape * value;
      return value;
    },
    logRate(age, gradient) {
      const logAge = Math.log(age);
      const power = shape * (logAge - logScale);
      gradient[first] = 1 + power;
      gradient[first + 1] = -shape;
      return logShape - logAge + power;
    },
  };
}

const weibull: LifetimeFamily = {
  names: ["shape", "scale"],
  mean: ([logShape, logScale]) => Math.exp(logScale + logGamma(1 + Math.exp(-logShape))),
  at: ([logShape, logScale]) => weibullHazard(logShape, logScale),
};

/** A `fraction` of units can fail early, by one Weibull mode; all can wear out, by another. */
function glfpHazard(theta: Float64Array, fraction: number): Hazard {
  const early = weibullHazard(theta[0], theta[1]);
  const wear = weibullHazard(theta[2], theta[3], 2);
  const fitsFraction = theta.length > FRACTION;
  const earlyGradient = new Float64Array(2);
  const logOdds = Math.log(fraction / (1 - fraction));
  return {
    cumulative(age, gradient) {
      const earlyHazard = early.cumulative(age, gradient);
      const defective = logistic(logOdds - earlyHazard);
      for (let j = 0; j < 2; j++) gradient[j] = defective && defective * gradient[j];
      if (fitsFraction) gradient[FRACTION] = fraction - defective;
      return wear.cumulative(age, gradient) - Math.log1p(fraction * Math.expm1(-earlyHazard));
    },
    logRate(age, gradient) {
      // Among the survivors, the log odds of a defect have fallen by the early mode's cumulative hazard.
      const odds = logOdds - early.cumulative(age, earlyGradient);
      const notDefective = logistic(-odds);
      const byDefect = Math.log(logistic(odds)) + early.logRate(age, gradient);
      const byWear = wear.logRate(age, gradient);
      const share = logistic(byDefect - byWear);
      for (let j = 0; j < 2; j++) {
        gradient[j] = share && share * (gradient[j] - notDefective * earlyGradient[j]);
        gradient[2 + j] *= 1 - share;
      }
      if (fitsFraction) gradient[FRACTION] = share * notDefective;
      return Math.max(byDefect, byWear) + Math.log1p(Math.exp(-Math.abs(byDefect - byWear)));
    },
  };
}

/** The integral of S, in log age, over pieces that follow both modes. */
function glfpMean(theta: Float64Array, hazard: Hazard): number {
  const { nodes, weights } = gaussLegendre(12);
  const gradient = new Float64Array(theta.length);
  const steps = Array.from({ length: 48 }, (_, step) => step - 40);
  const edges = [0, 2].flatMap((mode) => steps.map((step) => theta[mode + 1] + step * Math.exp(-theta[mode])))
    .concat(steps.map((step) => theta[3] + step)).sort((a, b) => a - b);
  let total = 0;
  for (let piece = 1; piece < edges.length; piece++) {
    const width = edges[piece] - edges[piece - 1];
    nodes.forEach((node, at) => {
      const logAge = edges[piece - 1] + node * width;
      total += weights[at] * width * Math.exp(logAge - hazard.cumulative(Math.exp(logAge), gradient));
    });
  }
  return total;
}

function glfp(fraction?: number): LifetimeFamily {
  const at = (theta: Float64Array): Hazard => glfpHazard(theta, fraction ?? logistic(theta[FRACTION]));
  const names = ["early shape", "early scale", "wear-out shape", "wear-out scale"];
  return {
    names: fraction === undefined ? [...names, "defective fraction"] : names,
    at,
    mean: (theta) => glfpMean(theta, at(theta)),
  };
}

export function lifetimeFamily(name: LifetimeFamilyName, defectiveFraction?: number): LifetimeFamily {
  if (name === "glfp") return glfp(defectiveFraction);
  return name === "weibull" ? weibull : exponential;
}
