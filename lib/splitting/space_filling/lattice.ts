import { addToDiagonal, fromRows, identity, type Matrix, multiply, rowOf, zeros } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";

/** A division of space into equal cells, each named by whole numbers. Points are rows, and the spacing is 1. */
export interface Tiling {
  /** Row j is the step from one cell's centre to the next along entry j of the key. */
  readonly basis: Matrix;
  readonly logCellVolume: number;
  /** The farthest that a point can be from the centre of its cell. */
  readonly radius: number;
  /** Writes the key of the cell that holds the point at `values[start]`, shrunk by `spacing`. */
  locate(values: Float64Array, start: number, spacing: number, key: Int32Array): void;
}

export function cubeTiling(width: number): Tiling {
  return {
    basis: identity(width),
    logCellVolume: 0,
    radius: Math.sqrt(width) / 2,
    locate(values, start, spacing, key) {
      for (let j = 0; j < width; j++) key[j] = Math.floor(values[start + j] / spacing);
    },
  };
}

function kronecker(a: Matrix, b: Matrix): Matrix {
  const size = a.rows * b.rows;
  const product = zeros(size);
  const n = b.rows;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      product.values[i * size + j] = rowOf(a, Math.floor(i / n))[Math.floor(j / n)] * rowOf(b, i % n)[j % n];
    }
  }
  return product;
}

/** The matrix [[1 − s, 1 + s], [q − t, q + t]] with columns of length 1, which are orthogonal for the values used. */
function planeRotation(s: number, q: number, t: number): Matrix {
  const left = Math.hypot(1 - s, q - t);
  const right = Math.hypot(1 + s, q + t);
  return fromRows([[(1 - s) / left, (1 + s) / right], [(q - t) / left, (q + t) / right]]);
}

/** Turns the lattice so that its centres spread evenly along every column: by design in 2, 4 and 8 dimensions. */
export function latticeRotation(width: number, random: Random): Matrix {
  if (width === 4 || width === 8) {
    const [two, five, thirteen] = [2, 5, 13].map(Math.sqrt);
    const four = kronecker(planeRotation(two, 3, 2 * two), planeRotation(five, 3, five));
    return width === 4 ? four : kronecker(four, planeRotation(thirteen, 5, thirteen));
  }
  const rotation = identity(width);
  if (width <= 2) return rotation;
  const { values } = rotation;
  for (let i = 0; i < width; i++) {
    for (let j = i + 1; j < width; j++) {
      const angle = 2 * Math.PI * random.uniform();
      const cos = Math.cos(angle);
      const sin = Math.sin(angle);
      for (let at = 0; at < values.length; at += width) {
        const a = values[at + i];
        const b = values[at + j];
        values[at + i] = cos * a + sin * b;
        values[at + j] = cos * b - sin * a;
      }
    }
  }
  return rotation;
}

/** Row j gives coordinate j of a point in the plane of sum 0, one dimension up, where the lattice has whole numbers. */
function embeddingOf(rotation: Matrix): Float64Array {
  const width = rotation.rows;
  const root = Math.sqrt(width + 1);
  const embedding = zeros(width + 1, width);
  embedding.values.fill(1 / root, 0, width).fill(-(1 + 1 / root) / width, width);
  for (let j = 0; j < width; j++) rowOf(embedding, j + 1)[j]++;
  return multiply(embedding, rotation).values;
}

/**
 * The Voronoi cells of the lattice A*, the thinnest known covering in few dimensions: hexagons in the plane.
 * The nearest centre takes one sort (McKilliam, Clarkson and Quinn, 2008).
 */
export function latticeTiling(rotation: Matrix): Tiling {
  const width = rotation.rows;
  const size = width + 1;
  const embedding = embeddingOf(rotation);
  const generator = zeros(width);
  generator.values.fill(-(Math.sqrt(size) + size) / (width * size));
  addToDiagonal(generator, 1);
  const rounded = new Int32Array(size);
  const errors = new Float64Array(size);
  const ranks = new Int32Array(size);
  const sorted = new Float64Array(size);
  return {
    basis: multiply(generator, rotation),
    logCellVolume: -Math.log(size) / 2,
    radius: Math.sqrt(width * (width + 2) / (12 * size)),
    locate(values, start, spacing, key) {
      const shrink = 1 / spacing;
      let total = 0;
      for (let j = 0, at = 0; j < size; j++) {
        let y = 0;
        for (let k = 0; k < width; k++) y += embedding[at++] * values[start + k];
        const whole = Math.floor(y * shrink + 0.5);
        rounded[j] = whole;
        errors[j] = y * shrink - whole;
        total += errors[j];
      }

      // From here on comparisons count as 0 or 1. With no branches to mispredict, that beats sorting at these sizes.
      for (let j = 0; j < size; j++) {
        let rank = 0;
        for (let k = 0; k < j; k++) {
          const after = +(errors[k] >= errors[j]);
          rank += after;
          ranks[k] += 1 - after;
        }
        ranks[j] = rank;
      }
      for (let j = 0; j < size; j++) sorted[ranks[j]] = errors[j];

      // The nearest centre rounds up the coordinates with the largest errors; try each number of them.
      let raised = 0;
      let squares = 0;
      let least = -total * total;
      for (let count = 1; count < size; count++) {
        squares += 1 - 2 * sorted[count - 1];
        const distance = size * squares - (total - count) * (total - count);
        raised += (count - raised) * +(distance < least);
        least = Math.min(least, distance);
      }
      const base = rounded[0] + +(ranks[0] < raised);
      for (let j = 1; j < size; j++) key[j - 1] = rounded[j] + +(ranks[j] < raised) - base;
    },
  };
}
