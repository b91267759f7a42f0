import assert from "node:assert/strict";
import {
  changePoints,
  crossValidate,
  Dataset,
  fit,
  knnClassifier,
  lackOfFitTest,
  ridge,
  scanCsv,
  twin,
} from "../../mod.ts";
import { assertWarns } from "../support/assert.ts";
import { linearRows, regressionData, upTo } from "../support/linear_data.ts";

const { x, y } = linearRows(40, 1), data = regressionData(40, 2);

Deno.test("another library's name for a loss leads to ours", async () => {
  for (const [loss, ours] of [["r2", "r-squared"], ["RMSE", "root-squared"], ["neg_mean_absolute_error", "absolute"]]) {
    await assert.rejects(crossValidate(ridge(), data, { loss }), new RegExp(`here it is called "${ours}"`));
  }
});

Deno.test("swapped arguments give an error of one line", async () => {
  await assert.rejects(crossValidate(data, ridge()), {
    message: /^Cannot use Dataset of 40 rows and 2 features as the learner.*$/,
  });
});

Deno.test("a text column named as a feature leads to its indicators", async () => {
  const sites = Dataset.from({ dose: x.flat(), site: upTo(40).map((row) => "ab"[row % 2]), y }, { target: "y" });
  await assert.rejects(lackOfFitTest(sites, { feature: "site" }), /one of its indicators, such as "site=b"/);
});

Deno.test("a scanned file is not taken for an object of columns", async () => {
  await assert.rejects(twin(scanCsv("rows.csv")), /read in blocks; read it whole/);
});

Deno.test("changePoints() takes records and objects of columns", async () => {
  const flow = y.map((value, row) => value + (row < 15 ? 0 : 20));
  for (const series of [{ flow }, flow.map((value) => ({ flow: value }))]) {
    assert.deepEqual((await changePoints(series, { segments: 2 })).breakpoints, [15]);
  }
});

Deno.test("a target that names the rows gets a warning", async () => {
  const named = Dataset.fromArrays(x, upTo(40).map((row) => `patient ${row}`));
  assertWarns(await fit(knnClassifier(), named), /40 classes in 40 rows, as an identifier does/);
});

Deno.test("the demo leaves row numbers out together with names", async () => {
  const folder = await Deno.makeTempDir(), demo = new URL("../../examples/demo.ts", import.meta.url).href;
  try {
    await Deno.writeTextFile(
      `${folder}/rows.csv`,
      [",id,name,dose,y", ...y.map((value, i) => [i, 100 + i, `P${i}`, x[i], value])].join("\n"),
    );
    const args = ["run", "--allow-all", demo, `${folder}/rows.csv`, "y"];
    const { stdout, success } = await new Deno.Command(Deno.execPath(), { args, cwd: folder }).output();
    assert(success);
    assert.match(new TextDecoder().decode(stdout), /^Left out.*\["column1","id","name"\]\n.*40 rows and 1 feature/);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
