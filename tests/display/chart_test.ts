import assert from "node:assert/strict";
import { Chart } from "../../mod.ts";

const AXES = { title: "Title", x: { title: "x" }, y: { title: "y" } };
const xy = (layer, changes = {}) => Chart.xy({ ...AXES, layers: [layer], ...changes });
const LINE = { mark: "line", x: [1, 2], y: [3, 4] };

Deno.test("a box whose quartiles coincide is still seen", async () => {
  const svg = await xy({ mark: "box", x: ["a", "a", "a"], y: [2, 2, 2] }).toSvg();
  const heights = [...svg.matchAll(/<path d="M[^"]*v([\d.]+)h[^"]*" fill="#0072b2"/g)].map(([, height]) => +height);
  assert(Math.max(...heights) >= 3, `the coloured shapes are [${heights}] pixels high`);
});

Deno.test("a domain keeps marks on its edge whole, drops points beyond it and cuts lines that leave it", () => {
  const x = { title: "x", domain: [0, 1] };
  const [points] = xy({ mark: "point", x: [0, 1, 1.5], y: [1, 2, 3] }, { x }).spec.layer;
  assert.deepEqual([points.mark.clip, points.data.values], [undefined, [{ x: 0, y: 1 }, { x: 1, y: 2 }]]);
  assert.equal(xy({ ...LINE, x: [0, 1] }, { x }).spec.layer[0].mark.clip, undefined);
  assert.equal(xy(LINE, { x }).spec.layer[0].mark.clip, true);
});

Deno.test("a long line on a log axis stays smooth at the left", () => {
  const x = new Float64Array(100_000).map((_, i) => i + 1);
  const chart = xy({ mark: "line", x, y: x.map((at) => 1 / at) }, { x: { title: "x", scale: "log" } });
  const kept = chart.spec.layer[0].data.values.map((datum) => datum.x);
  assert(kept.length <= 1602);
  // A ratio of 1.05 is two pixels.
  kept.slice(1).forEach((at, i) => assert(at === kept[i] + 1 || at / kept[i] < 1.05, `a gap from ${kept[i]} to ${at}`));
});

Deno.test("hover targets are in the specification and not in the picture", async () => {
  assert.equal(xy(LINE).spec.layer[0].mark.point.opacity, 0);
  assert.doesNotMatch(await xy(LINE).toSvg(), /mark-symbol/);
});

Deno.test("charts refuse what they cannot draw, and say what to give", () => {
  const side = { title: "Side", labels: [1, 2] };
  const heatMap = (changes) =>
    Chart.heatMap({ title: "T", x: side, y: side, color: { title: "c" }, values: [[1, 2], [3, 4]], ...changes });
  const cases = [
    [() => Chart.xy(), /options of Chart.xy: pass an object/],
    [() => Chart.xy({ ...AXES }), /"layers" of Chart.xy: set it to a list of layers/],
    [() => xy(LINE, { titel: "a" }), /did you mean "title"/],
    [() => xy(LINE, { x: "Size" }), /"x" of Chart.xy: set it to an axis/],
    [() => xy(LINE, { y: { title: "y", scale: "log", domain: [0, 1] } }), /y axis.*two numbers above 0/],
    [() => xy({ ...LINE, mark: "lines" }), /layer 1.*did you mean "line"/],
    [() => xy({ mark: "line", x: [1] }), /"y" of layer 1/],
    [() => xy({ ...LINE, y: [1] }), /one entry per point/],
    [() => xy({ ...LINE, y: [1, "2"] }), /list of numbers or a list of strings/],
    [() => xy({ ...LINE, mark: "band" }), /"y2" of layer 1/],
    [() => xy({ ...LINE, mark: "box" }), /categories on the other/],
    [() => xy({ ...LINE, mark: "point", size: [1] }), /1 sizes for the 2 points/],
    [() => xy(LINE, { layers: [LINE, { ...LINE, x: ["a", "b"] }] }), /both numbers and categories on the x axis/],
    [() => heatMap({ values: [[1, 2]] }), /2 lists of 2 numbers/],
    [() => heatMap({ path: [0, 2] }), /a row from 0 to 1/],
    [() => heatMap({ x: { title: "x" } }), /"labels" of the x axis/],
    [() => Chart.grid([xy(LINE).spec]), /each entry is a Chart/],
    [() => Chart.grid([xy(LINE)], { columns: 0 }), /"columns" of Chart.grid/],
  ];
  for (const [draw, message] of cases) assert.throws(draw, message);
  assert.equal(xy({ ...LINE, y: [null, 4] }).spec.layer[0].data.values.length, 1);
});
