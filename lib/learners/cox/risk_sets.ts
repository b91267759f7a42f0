import type { Dataset } from "../../data/dataset.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { addScaled, range } from "../../numeric/vector.ts";
import { nearestName } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { type Censoring, eventFeature, eventRole, riskSetOrder } from "../follow_up.ts";
import type { RiskSets } from "./partial_likelihood.ts";

/** The settings that say how rows form risk sets. */
export interface RiskSetOptions {
  readonly event?: string;
  readonly strata?: string;
  readonly ties?: "efron" | "breslow";
}

/** The positions of the features that a column became. */
export function featuresOf({ coding }: Pick<Dataset, "coding">, column: string | undefined): number[] {
  const { features, categories } = coding;
  const found = features.flatMap((feature, j) => feature.column === column ? j : []);
  if (found.length || column === undefined || categories.some((category) => category.column === column)) return found;
  const near = nearestName(column, features.map((feature) => feature.column));
  const cure = near ? `did you mean ${quote(near)}?` : `list it in "features"`;
  throw new RangeError(`Cannot find ${quote(column)} among the features, where cox needs it: ${cure}`);
}

export function covariatesOf(data: Pick<Dataset, "coding">, { event, strata }: RiskSetOptions): number[] {
  const others = [...featuresOf(data, eventFeature(data.coding, event)), ...featuresOf(data, strata)];
  const covariates = [...range(data.coding.features.length)].filter((j) => !others.includes(j));
  if (covariates.length) return covariates;
  throw new RangeError("Cannot fit a Cox model without covariates: add a feature besides the event and the strata");
}

function inUsersUnits(data: Dataset, j: number): Float64Array {
  const { center, scale } = data.coding.features[j];
  return data.column(j).map((stored) => stored * scale + center);
}

function eventsOf(data: Dataset, option: string | undefined): Float64Array {
  const event = eventFeature(data.coding, option);
  if (event === undefined) return eventRole(data);
  const [j] = featuresOf(data, event);
  const feature = data.coding.features[j];
  const refuse = (cause: string): never => {
    throw new RangeError(`Cannot use ${quote(event)} as the event: ${cause}; code events as 1 and censored times as 0`);
  };
  if (!feature || (feature.level ?? true) !== true) refuse("it holds text");
  return inUsersUnits(data, j).map((value, row) => {
    const code = +(value > 0.5);
    return Math.abs(value - code) < 1e-9 ? code : refuse(`it is ${value} in row ${row + 1}`);
  });
}

/** Each row's number in the column of strata, or the position of its level. */
export function strataOf(data: Dataset, column: string | undefined): Float64Array | undefined {
  if (column === undefined) return undefined;
  const keys = new Float64Array(data.rowCount);
  featuresOf(data, column).forEach((j, at) => addScaled(keys, inUsersUnits(data, j), at + 1));
  return keys;
}

export function coxCensoring({ event, strata }: RiskSetOptions): Censoring {
  return {
    followUp: (data) => ({ events: eventsOf(data, event), strata: strataOf(data, strata) }),
    eventColumn: (coding) => eventFeature(coding, event),
  };
}

export function riskSetsOf(data: Dataset, options: RiskSetOptions): RiskSets {
  const kept = covariatesOf(data, options);
  const covariates = kept.length === data.featureCount ? data : data.select(kept);
  return {
    covariates,
    center: columnMeans(covariates, data.weights),
    events: eventsOf(data, options.event),
    weights: data.weights,
    offset: data.offset,
    strata: riskSetOrder(data.y, strataOf(data, options.strata)),
    efron: options.ties !== "breslow",
  };
}
