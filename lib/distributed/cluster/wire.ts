import { gaussianNaiveBayes } from "../../learners/bayes/gaussian_naive_bayes.ts";
import { cox } from "../../learners/cox/cox.ts";
import { glm } from "../../learners/linear/glm.ts";
import { ridge } from "../../learners/linear/ridge.ts";
import { pegasos } from "../../learners/online/pegasos.ts";
import { sgdRegressor } from "../../learners/online/sgd_regressor.ts";
import { metric } from "../../validation/metric.ts";
import * as tagged from "../../runtime/tagged_json.ts";

/** The version of requests and replies. Machines of different versions refuse each other. */
export const FORMAT = 1;

/** All that a message can have built, by name and from plain settings. No learner here keeps rows in its state. */
const BUILDERS: Readonly<Record<string, (...settings: never[]) => unknown>> = {
  cox,
  gaussianNaiveBayes,
  glm,
  metric,
  pegasos,
  ridge,
  sgdRegressor,
};

const WORDS: tagged.Vocabulary = {
  builtIn: (name) => Object.hasOwn(BUILDERS, name) ? BUILDERS[name] as (...args: unknown[]) => unknown : undefined,
};

/** A message as JSON that keeps every number to the bit. Code and datasets are refused. */
export function encode(message: unknown): unknown {
  try {
    return tagged.encode(message, "message", WORDS);
  } catch (error) {
    if (!(error instanceof tagged.Unsavable)) throw error;
    throw new TypeError(
      `Cannot send code or rows between machines (${error.message}): remote shards build only ` +
        `${Object.keys(BUILDERS).join(", ")}; use one of these, or local shards`,
    );
  }
}

export function decode(json: unknown): unknown {
  try {
    return tagged.decode(json, WORDS);
  } catch (error) {
    throw new TypeError(`Cannot read a message: ${(error as Error).message}`);
  }
}
