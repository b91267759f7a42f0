// Runs in the browser, after Vega, Vega-Lite and vega-embed.

let embedded;

/** Where a pointer could rest on `shape`: the vertices of a line or band, or the middle and outline of another mark. */
function placesOn(shape) {
  const { x, y, width, height } = shape.getBoundingClientRect(), { marktype, items } = shape.__data__.mark;
  const joined = marktype === "line" || marktype === "area";
  const points = joined || !shape.getTotalLength
    ? items.filter((_, i) => joined && i % Math.ceil(items.length / 20) === 0)
    : [0, 0.25, 0.5].map((share) => shape.getPointAtLength(share * shape.getTotalLength()));
  return [
    { x: x + width / 2, y: y + height / 2 },
    ...points.map((point) => new DOMPoint(point.x, point.y).matrixTransform(shape.getScreenCTM())),
  ].map((place) => ({ x: Math.round(place.x), y: Math.round(place.y) }));
}

/** Draws `spec` in place of the last chart. Gives its markup, and for each kind of mark some places to point at. */
globalThis.draw = async (spec) => {
  embedded?.finalize();
  embedded = await vegaEmbed("#chart", spec, { renderer: "svg", actions: false, logLevel: vega.Warn });
  const places = {};
  for (const group of document.querySelectorAll("#chart g.role-mark")) {
    const shapes = [...group.children], middle = shapes.length >> 1;
    const exposed = shapes.slice(Math.max(0, middle - 2), middle + 3).flatMap(placesOn)
      .filter(({ x, y }) => document.elementFromPoint(x, y)?.parentNode === group);
    if (exposed.length) places[group.classList[0]] ??= exposed;
  }
  return { markup: document.querySelector("#chart").innerHTML, places };
};

/** The text of the tooltip that is showing, if one is. */
globalThis.tooltipText = () => document.querySelector("#vg-tooltip-element.visible")?.innerText;
