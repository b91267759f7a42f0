// Boosting by its definition: every cut of every leaf is tried on the rows themselves. NaN is a gap.

const total = (values) => values.reduce((a, b) => a + b, 0);
const sigmoid = (score) => 1 / (1 + Math.exp(-score));

/** For each loss, the prediction at a score, and the curvature at a prediction. */
const LOSSES = {
  squared: [(score) => score, () => 1],
  poisson: [Math.exp, (mean) => mean],
  logistic: [sigmoid, (chance) => chance * (1 - chance)],
};

function bestSplit(rows, { minLeaf, lambda }) {
  const score = (side) => total(side.map(({ g }) => g)) ** 2 / (total(side.map(({ h }) => h)) + lambda);
  let best = { gain: 0 };
  for (const j of rows[0].x.keys()) {
    for (const cut of new Set(rows.map(({ x }) => x[j]))) {
      for (const gapsGoLeft of [false, true]) {
        const goesLeft = ({ x }) => Number.isNaN(x[j]) ? gapsGoLeft : x[j] <= cut;
        const sides = [rows.filter(goesLeft), rows.filter((row) => !goesLeft(row))];
        if (sides.some((side) => side.length < minLeaf)) continue;
        const gain = score(sides[0]) + score(sides[1]) - score(rows);
        if (gain > best.gain + 1e-12) best = { gain, sides };
      }
    }
  }
  return best;
}

function bisect(rising) {
  let [low, high] = [-50, 50];
  for (let step = 0; step < 100; step++) {
    const middle = (low + high) / 2;
    if (rising(middle) > 0) high = middle;
    else low = middle;
  }
  return low;
}

/** The training rows' predictions. Each row has `x`, `y`, `weight` and `offset`. */
export function slowBoosting(loss, given, settings) {
  const [respond, curvature] = LOSSES[loss];
  const meanWeight = total(given.map(({ weight }) => weight)) / given.length;
  const start = bisect((score) => total(given.map(({ y, weight, offset }) => weight * (respond(score + offset) - y))));
  const rows = given.map((row) => ({ ...row, score: start + row.offset }));
  for (let round = 0; round < settings.rounds; round++) {
    for (const row of rows) {
      row.g = row.weight / meanWeight * (respond(row.score) - row.y);
      row.h = row.weight / meanWeight * curvature(respond(row.score));
    }
    const leaves = [rows];
    while (leaves.length < settings.leaves) {
      const splits = leaves.map((leaf) => bestSplit(leaf, settings));
      const most = Math.max(...splits.map(({ gain }) => gain));
      if (most === 0) break;
      const chosen = splits.findIndex(({ gain }) => gain === most);
      leaves.splice(chosen, 1, ...splits[chosen].sides);
    }
    for (const leaf of leaves) {
      const step = -total(leaf.map(({ g }) => g)) / (total(leaf.map(({ h }) => h)) + settings.lambda);
      for (const row of leaf) row.score += settings.learningRate * step;
    }
  }
  return rows.map(({ score }) => respond(score));
}
