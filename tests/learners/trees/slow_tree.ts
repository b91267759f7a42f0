// CART by its definition. A row is { cells, outputs, weight }: a cell is a number, a level's name or null, and the
// outputs are the target, or the indicators of its class.

const total = (items, of) => items.reduce((sum, item) => sum + of(item), 0);
const weightOf = (rows) => total(rows, (row) => row.weight);
const meansOf = (rows) =>
  rows[0].outputs.map((_, c) => total(rows, (row) => row.weight * row.outputs[c]) / weightOf(rows));

function impurityOf(rows) {
  const means = meansOf(rows);
  return total(rows, (row) => row.weight * total([...means.keys()], (c) => (row.outputs[c] - means[c]) ** 2));
}

/** Every cut with the gaps on each side, as functions that say whether a cell goes left. */
function cutsOf(cells) {
  const values = [...new Set(cells.filter((cell) => cell !== null))].sort((a, b) => a - b);
  const cuts = values.map((value, i) => i + 1 < values.length ? (value + values[i + 1]) / 2 : Infinity);
  const sides = cells.includes(null) ? [false, true] : [false];
  return sides.flatMap((gapsGoLeft) => cuts.map((cut) => (cell) => cell === null ? gapsGoLeft : cell <= cut));
}

function subsetsOf(cells) {
  const levels = [...new Set(cells)];
  return Array.from({ length: 2 ** (levels.length - 1) }, (_, mask) => (cell) => !!(mask >> levels.indexOf(cell) & 1));
}

function credibleShare(rows, j) {
  const levels = [...Map.groupBy(rows, (row) => row.cells[j]).values()];
  if (levels.length <= 2) return 1;
  if (levels.length === rows.length) return 0;
  const within = total(levels, impurityOf);
  // What a mean takes of noise of variance 1.
  const takenBy = (part) => total(part, (row) => row.weight ** 2) / weightOf(part);
  const variance = within / (weightOf(rows) - total(levels, takenBy));
  const raised = variance * (1 + 2 * Math.sqrt(2 / (rows.length - levels.length)));
  const chance = raised * (total(levels, takenBy) - takenBy(rows)) * (levels.length - 2) / (levels.length - 1);
  return Math.max(0, 1 - chance / (impurityOf(rows) - within));
}

function bestSplitOf(rows, j, isCategory, minLeaf) {
  const cells = rows.map((row) => row.cells[j]);
  const impurity = impurityOf(rows);
  let best;
  for (const rule of isCategory ? subsetsOf(cells) : cutsOf(cells)) {
    const left = rows.filter((row) => rule(row.cells[j]));
    const right = rows.filter((row) => !rule(row.cells[j]));
    if (Math.min(left.length, right.length) < minLeaf) continue;
    const gain = impurity - impurityOf(left) - impurityOf(right);
    if (!best || gain > best.gain) best = { gain, rule, left, right };
  }
  if (!best) return undefined;
  const isNew = (cell) => (isCategory || cell === null) && !cells.includes(cell);
  const goesLeft = (row) => isNew(row[j]) ? weightOf(best.left) > weightOf(best.right) : best.rule(row[j]);
  return { ...best, goesLeft, gain: best.gain * (isCategory ? credibleShare(rows, j) : 1) };
}

/** A function from a row's cells to its leaf's outputs. `categories` says of each column whether it is one. */
export function slowTree(rows, categories, { minSplit = 2, minLeaf = 1, maxDepth = Infinity }) {
  const isOpen = rows.length >= minSplit && maxDepth > 0 && impurityOf(rows) > 1e-20;
  const splits = isOpen ? categories.flatMap((isCategory, j) => bestSplitOf(rows, j, isCategory, minLeaf) ?? []) : [];
  if (splits.length === 0) return () => meansOf(rows);
  const best = splits.reduce((a, b) => b.gain > a.gain + 1e-10 ? b : a);
  const limits = { minSplit, minLeaf, maxDepth: maxDepth - 1 };
  const [left, right] = [best.left, best.right].map((side) => slowTree(side, categories, limits));
  return (cells) => (best.goesLeft(cells) ? left : right)(cells);
}
