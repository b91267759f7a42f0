/** The main job, as the install tests write it out, and the check of what it prints against Deno's in the checkout. */
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Dataset, fit, gradientBoostingRegressor, loadModel, readCsv, saveModel } from "../../../mod.ts";
import { workbook } from "../../data/formats/files.ts";
import { emptyFolder, ROOT, run } from "./processes.ts";

export const CHECKOUT = pathToFileURL(`${ROOT}mod.ts`).href;

const [MAIN_JOB, FILES_JOB] = ["main_job.js", "files_job.js"].map((name) =>
  Deno.readTextFileSync(new URL(name, import.meta.url))
);
const PATIENTS = await readCsv(`${ROOT}data/diabetes.csv`);

/** The text of the job. Without `files`, it needs no permission. */
export function jobText(specifier, { files = true } = {}) {
  const ending = "console.log(JSON.stringify({ seen, answers }));";
  return [`import * as foldwise from ${JSON.stringify(specifier)};`, MAIN_JOB, files ? FILES_JOB : "", ending].join(
    "\n",
  );
}

/** Writes the job as main.mjs, with the files that it reads. */
export async function writeJob(folder, specifier, options?) {
  await Deno.writeTextFile(`${folder}/main.mjs`, jobText(specifier, options));
  await Deno.copyFile(`${ROOT}data/diabetes.csv`, `${folder}/patients.csv`);
  await Deno.copyFile(`${ROOT}tests/release/stored/rows.parquet`, `${folder}/rows.parquet`);
  await Deno.writeFile(`${folder}/book.xlsx`, workbook({ Sheet1: [["name", "size"], ["a", 1.5], ["b", 2]] }));
  const data = Dataset.from(PATIENTS, { target: "progression" });
  await saveModel(await fit(gradientBoostingRegressor({ rounds: 5 }), data, { workers: 1 }), `${folder}/given.json`);
}

function parse(text) {
  const lines = text.trimEnd().split("\n");
  return { ...JSON.parse(lines.pop()), printed: lines.join("\n") };
}

async function runInCheckout() {
  await using folder = await emptyFolder();
  await writeJob(folder.path, CHECKOUT);
  const output = parse((await run(Deno.execPath(), ["run", "--allow-all", "main.mjs"], { cwd: folder.path })).stdout);
  const { risk, alone, together, svg, tables, missingFile } = output.answers;
  assert(risk > 0.1 && risk < 0.4, `the risk is ${risk}`);
  assert.deepEqual(together, alone);
  assert.match(svg, /^<svg.*mark-symbol/s);
  assert.deepEqual(tables[0], PATIENTS.toRecords());
  assert(tables[1].length > 0);
  assert.deepEqual(tables[2], [{ name: "a", size: 1.5 }, { name: "b", size: 2 }]);
  assert.match(missingFile, /there is no such file/);
  assert.match(output.printed, /^Cross-validation of randomForestClassifier.*^Table of 400 rows/ms);
  return output;
}

let reference;

/** Engines round `Math.exp` and its like differently, so numbers agree to 12 digits and all else exactly. */
function assertAlike(actual, expected, path) {
  if (typeof expected === "number") {
    assert(Math.abs(actual - expected) <= 1e-12 * Math.abs(expected), `${path} is ${actual}, not ${expected}`);
  } else if (typeof expected === "object" && expected !== null) {
    assert.deepEqual(Object.keys(actual), Object.keys(expected), path);
    for (const key in expected) assertAlike(actual[key], expected[key], `${path}.${key}`);
  } else assert.equal(actual, expected, path);
}

/**
 * Checks what the job printed. `folder` is where it ran, if it used files. `noThreads` is the cause that the warnings
 * must name, where threads cannot be used.
 */
export async function assertWorked(text, { folder, noThreads } = {}) {
  const { seen, answers, printed } = parse(text);
  assert.equal(seen.workerAnswers > 0, !noThreads, `${seen.workerAnswers} answers came from worker threads`);
  assert.equal(seen.perturbationAnswers > 0, !noThreads, `${seen.perturbationAnswers} were for perturbationFit`);
  for (const ofVerb of seen.warnings) {
    assert.deepEqual(ofVerb.map((warning) => warning.includes(noThreads)), noThreads ? [true] : [], ofVerb.join());
  }
  assert(seen.simdCalls > 0, "no SIMD kernel ran");

  const expected = await (reference ??= runInCheckout());
  const { risk, alone, together, svg, predictions } = expected.answers;
  assertAlike(answers, folder ? expected.answers : { risk, alone, together, svg }, "answers");
  assert.equal(printed, expected.printed);
  if (!folder) return;
  assert.equal(await Deno.readTextFile(`${folder}/chart.svg`), answers.svg);
  const model = await loadModel(`${folder}/fitted.json`);
  assertAlike([...model.predict(PATIENTS.toRecords().slice(0, 5))], predictions[0], "the saved model's predictions");
}
