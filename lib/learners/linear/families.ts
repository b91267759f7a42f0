import type { Dataset } from "../../data/dataset.ts";
import { normalCdf, normalDensity, normalQuantile } from "../../numeric/distributions.ts";
import { digamma, logistic, trigamma } from "../../numeric/special.ts";
import { extent, mean } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { quote } from "../../runtime/text.ts";
import type { RowLoss } from "./single_index.ts";

/** The distribution of the target in a generalised linear model, where the mean fixes its variance up to a factor. */
export type FamilyName = "gaussian" | "binomial" | "poisson" | "quasi-poisson" | "gamma";

/** The function of the mean that is linear in the features. */
export type LinkName = "identity" | "logit" | "probit" | "cloglog" | "log" | "inverse";

/** A family with its link. The loss is half the unit deviance, and the curvature is Fisher's. */
export interface Family extends RowLoss {
  /** The mean at a linear predictor. */
  mean(eta: number): number;
  /** The variance at a mean, up to the dispersion. */
  variance(mean: number): number;
  /** Whether the dispersion is estimated, and not 1. */
  readonly dispersed: boolean;
}

/** Keeps the link of a constant fit finite. */
const LEAST_START = 1e-8;

function meanOf({ y, weights }: Dataset): number {
  return mean(y, weights);
}

function checkedMean(data: Dataset, family: string, needs: string, allowed: (y: number) => boolean): number {
  let row = 0;
  while (row < data.y.length && allowed(data.y[row])) row++;
  if (row === data.y.length) return meanOf(data);
  throw new RangeError(
    `Cannot fit a ${family} model: ${quote(data.targetName)} is ${data.y[row]} in row ${row + 1}; it must be ${needs}`,
  );
}

/** log mean exp(offset), with which a constant fit under the log link has the target's mean. */
function logMeanExposure(offset: Float64Array, weights?: Float64Array): number {
  const [, highest] = extent(offset);
  return highest + Math.log(mean(offset.map((value) => Math.exp(value - highest)), weights));
}

function binomial(mean: Family["mean"], link: (chance: number) => number, terms: Family["terms"]): Family {
  const start = (data: Dataset): number => {
    if (data.classes && data.classes.length > 2) {
      const target = quote(data.targetName);
      throw new RangeError(
        `Cannot fit a binomial model: ${target} has ${data.classes.length} classes; it must have two; ` +
          `use the multinomial family, as in glm({ family: "multinomial" }), ` +
          `or for shares of successes a glm with "proportions" set to true`,
      );
    }
    const isShare = (y: number): boolean => y >= 0 && y <= 1;
    const share = data.classes ? meanOf(data) : checkedMean(data, "binomial", "from 0 to 1", isShare);
    return link(Math.min(1 - LEAST_START, Math.max(LEAST_START, share)));
  };
  return { mean, terms, start, variance: (chance) => chance * (1 - chance), dispersed: false };
}

/** The terms of a binary row whose two outcomes have chances `yes` and `no`, with `slope` the derivative of `yes`. */
function binaryTerms(yes: number, no: number, slope: number, y: number, terms: Float64Array): void {
  yes = Math.max(yes, 1e-300);
  no = Math.max(no, 1e-300);
  terms[0] = -y * Math.log(yes) - (1 - y) * Math.log(no);
  terms[1] = y * (slope / yes) - (1 - y) * (slope / no);
  terms[2] = slope / yes * (slope / no);
}

/** The maximum-likelihood shape ν, which solves log ν − ψ(ν) = mean loss. */
function gammaShape(meanLoss: number): { value: number; slope: number } {
  // The left side is convex, falling and above 1 / 2ν, so Newton's steps rise to the root from here.
  let value = 1 / (2 * meanLoss);
  let slope = -2 * value * value;
  for (let step = 0; step < 12 && value < 1e6; step++) {
    slope = 1 / (1 / value - trigamma(value));
    value += slope * (meanLoss - Math.log(value) + digamma(value));
  }
  return { value, slope };
}

function gamma(mean: Family["mean"], link: (mean: number) => number, logSlope: (mean: number) => number): Family {
  return {
    mean,
    variance: (mu) => mu * mu,
    dispersed: true,
    errorScale: { name: "shape", at: gammaShape },
    start: (data) => link(checkedMean(data, "gamma", "above 0", (y) => y > 0)),
    terms(eta, y, terms) {
      const mu = mean(eta);
      const slope = logSlope(mu);
      terms[0] = mu > 0 ? y / mu - 1 - Math.log(y / mu) : Infinity;
      terms[1] = (y / mu - 1) * slope;
      terms[2] = slope * slope;
    },
  };
}

/** What the families of counts share. `name` is for the error about a negative one. */
function counts(name: string): Pick<Family, "mean" | "start" | "offsetLevel"> {
  return {
    mean: Math.exp,
    start: (data) => Math.log(checkedMean(data, name, "at least 0", (y) => y >= 0) || LEAST_START),
    offsetLevel: logMeanExposure,
  };
}

function poisson(dispersed: boolean): Family {
  return {
    ...counts("Poisson"),
    variance: (mu) => mu,
    dispersed,
    terms(eta, y, terms) {
      const mu = Math.exp(eta);
      terms[0] = mu - y + (y > 0 ? y * (Math.log(y) - eta) : 0);
      terms[1] = y - mu;
      terms[2] = mu;
    },
  };
}

/** Counts of variance mean + mean² / `theta`, under the log link. */
export function negativeBinomial(theta: number): Family {
  return portable(
    "negativeBinomial",
    [theta],
    {
      ...counts("negative binomial"),
      variance: (mu) => mu + mu * mu / theta,
      dispersed: false,
      terms(eta, y, terms) {
        const mu = Math.exp(eta);
        const shrink = theta / (theta + mu);
        terms[0] = (y + theta) * Math.log1p((mu - y) / (y + theta)) + (y > 0 ? y * (Math.log(y) - eta) : 0);
        terms[1] = (y - mu) * shrink;
        terms[2] = mu * shrink;
      },
    } satisfies Family,
  );
}

/** Each family's links, the default first. */
const FAMILIES: Record<FamilyName, Partial<Record<LinkName, Family>>> = {
  gaussian: {
    identity: {
      mean: (eta) => eta,
      variance: () => 1,
      dispersed: true,
      errorScale: { name: "sigma", at: (loss) => ({ value: Math.sqrt(2 * loss), slope: (2 * loss) ** -0.5 }) },
      start: (data) => mean(data.y, data.weights),
      terms(eta, y, terms) {
        terms[0] = (y - eta) ** 2 / 2;
        terms[1] = y - eta;
        terms[2] = 1;
      },
    },
  },
  binomial: {
    logit: binomial(logistic, (chance) => Math.log(chance / (1 - chance)), (eta, y, terms) => {
      const odds = Math.exp(-Math.abs(eta));
      const rarer = odds / (1 + odds);
      terms[0] = Math.log1p(odds) + (eta > 0 ? (1 - y) * eta : -y * eta);
      terms[1] = eta > 0 ? y - 1 + rarer : y - rarer;
      terms[2] = rarer * (1 - rarer);
    }),
    probit: binomial(
      normalCdf,
      normalQuantile,
      (eta, y, terms) => binaryTerms(normalCdf(eta), normalCdf(-eta), normalDensity(eta), y, terms),
    ),
    cloglog: binomial(
      (eta) => -Math.expm1(-Math.exp(eta)),
      (chance) => Math.log(-Math.log1p(-chance)),
      (eta, y, terms) => {
        const rate = Math.exp(eta);
        binaryTerms(-Math.expm1(-rate), Math.exp(-rate), Math.exp(eta - rate), y, terms);
      },
    ),
  },
  poisson: { log: poisson(false) },
  "quasi-poisson": { log: poisson(true) },
  gamma: {
    log: gamma(Math.exp, Math.log, () => 1),
    // Every row's η must start above 0.
    inverse: { ...gamma((eta) => 1 / eta, (mu) => 1 / mu, (mu) => -mu), offsetLevel: (offset) => extent(offset)[0] },
  },
};

// A fit holds its family, and has to pass between threads.
for (const [name, links] of Object.entries(FAMILIES)) {
  for (const [link, family] of Object.entries(links)) portable("familyOf", [name, link], family);
}

export const FAMILY_NAMES = Object.keys(FAMILIES) as FamilyName[];

export function linksOf(family: FamilyName): LinkName[] {
  return Object.keys(FAMILIES[family]) as LinkName[];
}

export function familyOf(family: FamilyName, link: LinkName = linksOf(family)[0]): Family {
  return FAMILIES[family][link]!;
}

/** The settings that name a family of one linear predictor. */
export interface FamilySettings {
  readonly family: FamilyName | "negative-binomial";
  readonly link?: LinkName;
  readonly theta?: number;
}

/** The family of these settings, unless it has a theta to estimate. */
export function knownFamily({ family, link, theta }: FamilySettings): Family | undefined {
  if (family !== "negative-binomial") return familyOf(family, link);
  return theta === undefined ? undefined : negativeBinomial(theta);
}

register(import.meta.url, { familyOf, negativeBinomial });
