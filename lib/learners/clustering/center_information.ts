import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import { crossProducts } from "../../numeric/rows.ts";
import { addScaled, norm, partitionBy } from "../../numeric/vector.ts";
import type { Clusters } from "./lloyd.ts";
import { nearestCenters, scanCenters } from "./nearest_center.ts";

// Rows within this share of the distance between two centres stand for the face between their cells.
const BAND = 0.05;

/** The Hessian of half the inertia in the centres, laid end to end, if no row changed cluster as they moved. */
export function separatedInformation({ centers, sizes }: Clusters): Matrix {
  const size = centers.values.length;
  const information = zeros(size);
  for (let j = 0; j < size; j++) information.values[j * (size + 1)] = sizes[Math.floor(j / centers.columns)];
  return information;
}

/** The same Hessian, less what is lost as rows cross the faces between clusters. It is estimated in a band about each. */
export function centerInformation(clusters: Clusters, rows: Dataset): Matrix {
  const { centers } = clusters;
  const { rows: k, columns: width } = centers;
  const information = separatedInformation(clusters);
  const between = (s: number, t: number): Float64Array => addScaled(rowOf(centers, t).slice(), rowOf(centers, s), -1);
  const gaps = new Float64Array(k * k).map((_, at) => norm(between(Math.floor(at / k), at % k)));
  // The offsets from both centres of a row's projection on their face, and their places in the Hessian.
  const offsets = new Float64Array(2 * width);
  const places = new Int32Array(2 * width);
  scanCenters(rows, centers, ({ distances, stride, labels, least }, from, count) => {
    for (let i = 0; i < count && k > 1; i++) {
      const own = labels[i];
      let next = own === 0 ? 1 : 0;
      for (let s = 0; s < k; s++) if (s !== own && distances[i * stride + s] < distances[i * stride + next]) next = s;
      const gap = gaps[own * k + next];
      const toFace = (distances[i * stride + next] - least[i]) / (2 * gap);
      if (!(toFace < BAND * gap)) continue;
      const row = rows.row(from + i);
      const factor = (rows.weights?.[from + i] ?? 1) / (2 * BAND * gap * gap);
      between(own, next).forEach((step, j) => {
        offsets[j] = row[j] - centers.values[own * width + j] + toFace * step / gap;
        offsets[width + j] = step - offsets[j];
        places[j] = own * width + j;
        places[width + j] = next * width + j;
      });
      for (let a = 0; a < offsets.length; a++) {
        const line = places[a] * information.rows;
        for (let b = 0; b < offsets.length; b++) {
          information.values[line + places[b]] -= factor * offsets[a] * offsets[b];
        }
      }
    }
  });
  return information;
}

/** Each row's score: its offset from its own centre, and zero for the others. */
export function centerScores(centers: Matrix, rows: Dataset): Matrix {
  const scores = zeros(rows.rowCount, centers.values.length);
  nearestCenters(rows, centers).labels.forEach((label, i) => {
    const own = rowOf(scores, i).subarray(label * centers.columns, (label + 1) * centers.columns);
    own.set(rows.row(i));
    addScaled(own, rowOf(centers, label), -1);
  });
  return scores;
}

/** The sum over rows of factor × score score', which has one block for each cluster. */
export function centerScoreProducts(centers: Matrix, rows: Dataset, factors: Float64Array): Matrix {
  const { order, starts } = partitionBy(nearestCenters(rows, centers).labels, centers.rows);
  const products = zeros(centers.values.length);
  const width = centers.columns;
  for (let s = 0; s < centers.rows; s++) {
    const members = rows.with({ weights: factors }).subset(order.subarray(starts[s], starts[s + 1]));
    const block = crossProducts(members, { center: rowOf(centers, s), weights: members.weights });
    for (let j = 0; j < width; j++) products.values.set(rowOf(block, j), (s * width + j) * products.rows + s * width);
  }
  return products;
}
