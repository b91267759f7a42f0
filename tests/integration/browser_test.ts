import assert from "node:assert/strict";
import { Dataset, fit, glm } from "../../mod.ts";
import { launchBrowser } from "./support/browser.ts";
import { galleryCharts, notebookOutputs } from "./support/gallery.ts";
import { emptyFolder, run, serve } from "./support/processes.ts";

const VERSIONS = {
  5: { "vega": "5.33.0", "vega-lite": "5.23.0", "vega-embed": "6.29.0" },
  6: { "vega": "6.4.0", "vega-lite": "6.5.0", "vega-embed": "7.5.0" },
};

// Notebook front ends know only version 5, so specifications name it; vega-embed remarks on that under version 6.
const VERSION_NOTICE = /The input spec uses Vega-Lite v5, but the current version of Vega-Lite is v?6/;

/** The packages' bundles for browsers, as one script. */
async function bundles(versions) {
  await using folder = await emptyFolder();
  const scripts = [];
  for (const [name, version] of Object.entries(versions)) {
    await run("npm", ["pack", `${name}@${version}`], { cwd: folder.path });
    const args = ["-xzOf", `${name}-${version}.tgz`, `package/build/${name}.min.js`];
    scripts.push((await run("tar", args, { cwd: folder.path })).stdout);
  }
  return scripts.join("\n;");
}

function servePage(body, script = "") {
  const html =
    `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${body}<script src="/a.js"></script>`;
  const [text, types] = [{ "/": html, "/a.js": script }, { "/": "text/html", "/a.js": "text/javascript" }];
  return serve((path) =>
    text[path] === undefined ? undefined : new Response(text[path], { headers: { "content-type": types[path] } })
  );
}

async function tooltipAt(page, places) {
  for (const { x, y } of places) {
    await page.mouse.move(0, 0);
    await page.mouse.move(x, y);
    const text = await page.evaluate("tooltipText()");
    if (text) return text;
  }
}

async function assertDraws(page, spec) {
  const { markup, places } = await page.evaluate(`draw(${JSON.stringify(spec)})`);
  assert.doesNotMatch(markup, /NaN|undefined|Nothing to draw|<img/);
  assert(Object.keys(places).length > 0, "no mark can be seen");
  // Vega answers for a line or a band only near a vertex, which may lie under another mark.
  const { "mark-line": line = [], "mark-area": area = [], ...separate } = places;
  const kinds = Object.keys(separate).length ? separate : { "line or band": [...line, ...area] };
  for (const [kind, candidates] of Object.entries(kinds)) {
    const text = await tooltipAt(page, candidates);
    assert(text, `no tooltip on a ${kind}`);
    assert.doesNotMatch(text, /NaN|undefined|null|\[object/);
  }
}

for (const [major, versions] of Object.entries(VERSIONS)) {
  Deno.test(`under Vega-Lite ${major} every chart draws, with tooltips and without warnings`, async () => {
    const script = `${await bundles(versions)}\n;${Deno.readTextFileSync(new URL("support/page.js", import.meta.url))}`;
    await using server = servePage('<div id="chart"></div>', script);
    await using browser = await launchBrowser();
    const page = await browser.newPage({ viewport: { width: 1800, height: 1600 } });
    const charts = [
      ...galleryCharts().map((chart) => ({ name: "gallery", value: chart.spec })),
      ...notebookOutputs("application/vnd.vegalite.v5+json"),
    ];
    assert(charts.at(-1).name.endsWith(".ipynb"), "the notebooks hold no chart");
    const faults = [];
    let current = "loading";
    page.on(
      "console",
      (message) => VERSION_NOTICE.test(message.text()) || faults.push(`${current}: ${message.text()}`),
    );
    page.on("pageerror", (error) => faults.push(`${current}: ${error.message}`));
    await page.goto(server.url);
    assert.equal(await page.evaluate("vegaLite.version"), versions["vega-lite"]);
    for (const { name, value: spec } of charts) {
      current = `${name}, "${(spec.title ?? spec.concat?.[0].title)?.text}"`;
      await assertDraws(page, spec).catch((error) => faults.push(`${current}: ${error.message.slice(0, 200)}`));
    }
    assert.deepEqual(faults, []);
  });
}

/** Runs in the page: the lowest contrast ratio, as WCAG defines it, of any text on a page of the grey `paper`. */
function lowestContrast(paper) {
  const over = (below, color, opacity = 1) => {
    const [red, green, blue, alpha = 1] = color.match(/[\d.]+/g).map(Number);
    return [red, green, blue].map((value, i) => below[i] + alpha * opacity * (value - below[i]));
  };
  const luminance = (color) =>
    color.map((value) => value <= 10 ? value / 3295 : ((value / 255 + 0.055) / 1.055) ** 2.4)
      .reduce((sum, value, i) => sum + value * [0.2126, 0.7152, 0.0722][i], 0.05);
  const lowest = (element, below, opacity) => {
    const style = getComputedStyle(element), back = over(below, style.backgroundColor);
    opacity *= style.opacity;
    const ratio = luminance(over(back, style.color, opacity)) / luminance(back);
    return Math.min(Math.max(ratio, 1 / ratio), ...[...element.children].map((child) => lowest(child, back, opacity)));
  };
  return lowest(document.body, [paper, paper, paper], 1);
}

Deno.test("summaries are legible on light and dark pages, fit a narrow one and keep users' text as text", async () => {
  const features = ["<img src=x onerror=alert(1)>", "long".repeat(60)];
  const x = Array.from({ length: 20 }, (_, i) => [Math.sin(i), Math.cos(i * i)]);
  const model = await fit(glm(), Dataset.fromArrays(x, x.map(([a], i) => a + i % 3), { features }));
  const own = (await model[Symbol.for("Jupyter.display")]())["text/html"];
  await using server = servePage([own, ...notebookOutputs("text/html").flatMap(({ value }) => value)].join(""));
  await using browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 480, height: 800 } });
  await page.goto(server.url);
  assert.equal(await page.locator("img").count(), 0);
  assert((await page.innerText("body")).includes(features[0]));
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 480);
  for (const [paper, ink] of [[255, "#212121"], [31, "#cccccc"]]) {
    await page.evaluate(`document.body.style.color = "${ink}"`);
    const contrast = await page.evaluate(lowestContrast, paper);
    assert(contrast >= 4.5, `text in ${ink} has a contrast of ${contrast}`);
  }
});
