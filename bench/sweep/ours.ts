/** Our side of the sweep. */
import { createInterface } from "node:readline";
import { crossValidate, Dataset, evaluate, fit, type Loss, type Model } from "../../mod.ts";
import { resetPeak, residentMb, timed } from "../measure.ts";
import { ENTRIES } from "./entries.ts";
import type { Request, Timing } from "./side.ts";

/** The training rows and the new rows of a cell, and the model of the first once there is one. */
interface Problem {
  readonly key: string;
  readonly training: Dataset;
  readonly fresh: Dataset;
  model?: Model;
}

function readArray({ folder, shape }: Request, name: string): Float64Array {
  return new Float64Array(Deno.readFileSync(`${folder}/${shape}.${name}.f64`).buffer);
}

function levelName(code: number): string {
  return `level ${String(code).padStart(3, "0")}`;
}

function readRows(request: Request, first: number): Dataset {
  const { used, columns, numbers, levels, target, visits } = request;
  const x = readArray(request, "x");
  const width = numbers + levels.length;
  const table: Record<string, ArrayLike<number | string>> = {};
  const known: Record<string, string[]> = {};
  for (let j = 0; j < columns; j++) {
    const column = new Float64Array(used).map((_, i) => x[(first + i) * width + j]);
    table[`v${j}`] = j < numbers ? column : Array.from(column, levelName);
    if (j >= numbers) known[`v${j}`] = Array.from({ length: levels[j - numbers] }, (_, code) => levelName(code));
  }
  const outcome = (name: string): Float64Array => readArray(request, name).slice(first, first + used);
  if (target !== "none") table.y = outcome(target);
  if (target === "time") table.event = outcome("event");
  if (visits > 1) table.subject = new Float64Array(used).map((_, i) => Math.floor(i / visits));
  return Dataset.from(table, {
    levels: known,
    target: table.y && "y",
    event: table.event && "event",
    groups: table.subject && "subject",
  });
}

/** Runs `work`, and also finds the longest time for which it kept timers waiting. */
async function watched<Value>(work: () => Promise<Value>): Promise<Timing & { value: Value }> {
  let last = performance.now();
  let longest = 0;
  const note = (): void => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(note, 20);
  const run = await timed(work).finally(() => clearInterval(timer));
  note();
  return { ...run, stopSeconds: longest / 1000 };
}

async function fastest<Value>(request: Request, work: () => Promise<Value>): Promise<Timing & { value: Value }> {
  const loadedMb = resetPeak();
  let best = await watched(work);
  const extraMb = residentMb("VmHWM") - loadedMb;
  for (let runs = 1, spent = best.seconds; runs < 3 && spent < request.enoughSeconds; runs++) {
    const run = await watched(work);
    spent += run.seconds;
    if (run.seconds < best.seconds) best = run;
  }
  return { ...best, extraMb };
}

async function measure(request: Request, problem: Problem): Promise<Timing> {
  const { training, fresh } = problem;
  const learner = ENTRIES[request.name].learner(training.featureCount);
  const loss = request.loss as Loss;
  if (request.verb === "crossValidate") {
    const folds = Array.from({ length: request.used }, (_, i) => Math.floor(i / request.visits) % request.folds);
    const { value, ...timing } = await fastest(request, () => crossValidate(learner, training, { folds, loss }));
    return { ...timing, answer: value.risk };
  }
  if (request.verb === "fit") {
    const { value, ...timing } = await fastest(request, () => fit(learner, training));
    problem.model = value;
    return { ...timing, answer: (await evaluate(value, fresh.slice(0, request.answerRows), { loss })).risk };
  }
  const model = problem.model ??= await fit(learner, training);
  const { seconds, cpuSeconds, extraMb } = await fastest(request, () => Promise.resolve(model.predict(fresh)));
  return { seconds, cpuSeconds, extraMb, answer: (await evaluate(model, fresh, { loss })).risk };
}

let problem: Problem | undefined;
for await (const line of createInterface({ input: process.stdin })) {
  const request: Request = JSON.parse(line);
  const key = `${request.name} ${request.shape}`;
  if (problem?.key !== key) problem = { key, training: readRows(request, 0), fresh: readRows(request, request.rows) };
  console.log("loaded");
  console.log(JSON.stringify(await measure(request, problem).catch((error) => ({ error: error.message }))));
}
