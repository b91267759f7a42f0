import assert from "node:assert/strict";
import { Chart, crossValidate, Dataset, fit, glm, ridge } from "../../mod.ts";
import { wrapLines } from "../../lib/display/format.ts";
import { formatPercent } from "../../lib/runtime/text.ts";

const display = Symbol.for("Jupyter.display");
const AWKWARD = ["<img src=x onerror=alert(1)>", "a.b", "x[0]", "__proto__", "constructor", `it's "so" \\ \u001b[2J`];

Deno.test("users' names stay text in summaries and charts", async () => {
  const x = Array.from({ length: 20 }, (_, i) => AWKWARD.map((_, j) => Math.sin(i * i * (j + 1))));
  const model = await fit(glm(), Dataset.fromArrays(x, x.map((row, i) => row[0] + i % 3), { features: AWKWARD }));
  const summary = await model[display]();
  assert.doesNotMatch(summary["text/html"], /<img/);
  assert(!summary["text/plain"].includes("\u001b"));
  assert.equal(Deno.inspect(model), summary["text/plain"]);
  const layers = AWKWARD.map((name, i) => ({ mark: "point", name, x: [i], y: [i] }));
  for (
    const chart of [
      model.plot(),
      Chart.xy({ title: "Names", x: { title: AWKWARD[1] }, y: { title: AWKWARD[0] }, layers }),
    ]
  ) {
    const svg = await chart.toSvg();
    assert.doesNotMatch(svg, /<img/);
    for (const name of ["&lt;img src=x", ...AWKWARD.slice(1, 5)]) assert(svg.includes(`>${name}`), name);
  }
});

Deno.test("a chart's bundle is plain JSON without HTML, stays small, and keeps a spike", async () => {
  const x = new Float64Array(200_000).map((_, i) => i),
    y = x.map((i) => i === 77_777 ? 99 : i % 50 ? Math.sin(i) : NaN);
  const layers = [{ mark: "point", x, y }, { mark: "line", x, y }];
  const bundle = await Chart.xy({ title: "Long", x: { title: "x" }, y: { title: "y" }, layers })[display]();
  assert.deepEqual(Object.keys(bundle), ["application/vnd.vegalite.v5+json", "image/svg+xml", "text/plain"]);
  const text = JSON.stringify(bundle);
  assert.deepEqual(JSON.parse(text), bundle);
  assert(text.length < 220_000 && text.includes('{"x":77777,"y":99}'), `${text.length} bytes`);
});

Deno.test("a chart saves as SVG or as its specification, and refuses other endings", async () => {
  const folder = await Deno.makeTempDir(), axis = { title: "Side", labels: [1, 2] };
  const chart = Chart.heatMap({
    title: "Cells",
    x: axis,
    y: axis,
    color: { title: "Value" },
    values: [[1, 2], [NaN, 4]],
    path: [0, 1],
  });
  await Promise.all(["a.svg", "a.json"].map((name) => chart.save(`${folder}/${name}`)));
  assert.match(await Deno.readTextFile(`${folder}/a.svg`), /^<svg.*Cells/);
  assert.deepEqual(JSON.parse(await Deno.readTextFile(`${folder}/a.json`)), chart.spec);
  await assert.rejects(chart.save(`${folder}/a.png`), /\.svg or \.json/);
  await Deno.remove(folder, { recursive: true });
});

Deno.test("text is wrapped at spaces, and a long word keeps a line to itself", () => {
  assert.deepEqual(wrapLines("one two three immeasurably so", 7), ["one two", "three", "immeasurably", "so"]);
});

Deno.test("a percentage shows no rounding error, and a level near 1 does not become 100%", () => {
  assert.deepEqual([0.07, 0.975, 2 / 3, 0.9999].map(formatPercent), ["7%", "97.5%", "66.7%", "99.99%"]);
});

Deno.test("a result behind a proxy still gives its JSON", async () => {
  const result = await crossValidate(ridge(), Dataset.fromArrays([1, 2, 3, 4], [1, 3, 2, 5]), { folds: 2 });
  assert.equal(JSON.stringify(new Proxy(result, {})), JSON.stringify(result));
});
