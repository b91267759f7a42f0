import { encodeLabels, type Label } from "../../data/column.ts";
import { Dataset } from "../../data/dataset.ts";
import type { GeeSetup } from "../../learners/longitudinal/gee_fit.ts";
import { drawableSubjects } from "../../learners/longitudinal/sampling.ts";
import type { Sample } from "../../learners/sampling.ts";
import type { Partition } from "../../numeric/vector.ts";
import { is, isList, type Rule } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import { weighClusters } from "../population.ts";

/**
 * Measured responses: for each subject, one per row, in the order that its rows have among the covariates. Give a Map
 * or an object by subject, or a Dataset with the same `groups` and the responses as its target.
 */
export type Responses =
  | ReadonlyMap<Label, ArrayLike<Label> | Label>
  | Readonly<Record<string, ArrayLike<Label> | Label>>
  | Dataset;

/** Responses by a subject's place among all of them. */
export type Measured = ReadonlyMap<number, readonly Label[]>;

function bySubject(responses: Responses): Map<string, unknown[]> {
  const lists = new Map<string, unknown[]>();
  if (responses instanceof Dataset && responses.groups && responses.targetName !== undefined) {
    responses.groups.forEach((code, row) => {
      const name = String(responses.groupLabels![code]);
      const value = responses.y[row];
      const list = lists.get(name) ?? [];
      list.push(responses.classes?.[value] ?? value);
      lists.set(name, list);
    });
  } else if (responses instanceof Map || is.object.accepts(responses) && !(responses instanceof Dataset)) {
    for (const [label, value] of responses instanceof Map ? responses : Object.entries(responses)) {
      lists.set(String(label), isList(value) ? Array.from(value) : [value]);
    }
  } else {
    throw new TypeError(
      "Cannot read these responses: give a Map or an object of lists by subject, or a Dataset with a target and groups",
    );
  }
  return lists;
}

/** All the subjects that could be measured, with their covariates. */
export class Cohort {
  readonly subjects: Partition;
  readonly count: number;

  constructor(readonly setup: GeeSetup, readonly data: Dataset) {
    this.subjects = drawableSubjects(setup, data);
    this.count = this.subjects.starts.length - 1;
  }

  /** A subject's rows, ascending. */
  rowsOf(unit: number): number[] {
    const { order, starts } = this.subjects;
    return Array.from(order.subarray(starts[unit], starts[unit + 1])).sort((a, b) => a - b);
  }

  labelOf(unit: number): Label {
    return this.data.groupLabels![this.data.groups![this.subjects.order[this.subjects.starts[unit]]]];
  }

  /** Adds the responses of exactly `units` to those `known`, which may be given again if they have not changed. */
  read(responses: Responses, units: readonly number[], known: Measured = new Map()): Measured {
    const lists = bySubject(responses);
    const measured = new Map(known);
    const take = (unit: number): unknown[] | undefined => {
      const name = String(this.labelOf(unit));
      const list = lists.get(name);
      lists.delete(name);
      return list;
    };
    for (const [unit, earlier] of known) {
      if (String((take(unit) ?? earlier).map(booleanAsNumber)) === String(earlier)) continue;
      const subject = quote(this.labelOf(unit));
      throw new RangeError(
        `Cannot change the responses of pilot subject ${subject}: the plan rests on them; leave it out`,
      );
    }
    const given = units.map(take);
    const missing = units.filter((_, i) => !given[i]);
    if (lists.size || missing.length) {
      const [names, fault] = lists.size
        ? [[...lists.keys()], "not asked for"]
        : [missing.map((unit) => this.labelOf(unit)), "missing"];
      throw new RangeError(
        `Cannot use these responses: ${counted(names.length, "subject is", "subjects are")} ${fault}, such as ` +
          `${names.slice(0, 3).map(quote).join(", ")}; measure exactly those in the plan's "subjects"`,
      );
    }
    units.forEach((unit, i) => measured.set(unit, this.#checked(unit, given[i]!.map(booleanAsNumber))));
    return measured;
  }

  #checked(unit: number, values: unknown[]): Label[] {
    const rows = this.rowsOf(unit);
    const subject = `subject ${quote(this.labelOf(unit))}`;
    if (values.length !== rows.length) {
      throw new RangeError(
        `Cannot use ${counted(values.length, "response")} for ${subject}: ` +
          `it has ${counted(rows.length, "row")}; give one for each`,
      );
    }
    const { expects, accepts } = RESPONSE_RULES[this.setup.mean.settings!.family as string];
    const bad = values.findIndex((value) => !accepts(value));
    if (bad < 0) return values as Label[];
    throw new RangeError(
      `Cannot use ${quote(values[bad])} as the response of ${subject} in row ${rows[bad] + 1}: it must be ${expects}`,
    );
  }

  /** The rows of a sample whose subjects have all been measured, weighted, with their responses as the target. */
  measuredRows(sample: Sample, measured: Measured): Dataset {
    const values = [...measured.values()].flat();
    const { coding, rowCount } = this.data;
    const y = new Float64Array(rowCount);
    const named = values.some((value) => typeof value === "string");
    const classes = named ? encodeLabels(values).levels : [0, 1];
    if (classes.length !== 2) {
      throw new RangeError(
        `Cannot fit a binomial model to the responses ${quote(classes)}: use two labels, or 0 and 1`,
      );
    }
    for (const [unit, list] of measured) {
      this.rowsOf(unit).forEach((row, j) => y[row] = named ? classes.indexOf(list[j]) : list[j] as number);
    }
    const binary = this.setup.mean.task === "classification";
    const data = this.data.with({
      y,
      coding: { ...coding, target: coding.target ?? "response", classes: binary ? classes : undefined },
    });
    return weighClusters(sample, data, this.subjects).rows;
  }
}

function booleanAsNumber(value: unknown): unknown {
  return typeof value === "boolean" ? +value : value;
}

const RESPONSE_RULES: Record<string, Rule> = {
  gaussian: is.number,
  binomial: is.rule("0 or 1, or one of two labels", (value) => value === 0 || value === 1 || typeof value === "string"),
  poisson: is.nonNegative,
  gamma: is.positive,
};
