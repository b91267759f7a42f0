import type { Layer } from "../../display/layer_data.ts";
import { multiplyTransposed } from "../../numeric/matrix.ts";
import type { Cells } from "./cells.ts";
import type { Tiling } from "./lattice.ts";

const MOST_OUTLINED = 80;

// Corners in steps of the basis. A hexagon's are the centroids of the six triangles of centres about its own.
const CORNERS = {
  hypercube: [[0, 0], [1, 0], [1, 1], [0, 1]],
  lattice: [[2, 1], [1, 2], [-1, 1], [-2, -1], [-1, -2], [1, -1]].map((corner) => corner.map((step) => step / 3)),
};

/** The borders of a few cells in the plane, in the user's units. */
export function outlinesOf(
  method: keyof typeof CORNERS,
  { basis }: Tiling,
  { count, keys, spacing }: Cells,
  axes: readonly { readonly low: number; readonly unit: number }[],
): Layer[] {
  if (axes.length !== 2 || count > MOST_OUTLINED) return [];
  return Array.from({ length: count }, (_, cell) => {
    const corners = [...CORNERS[method], CORNERS[method][0]]
      .map(([a, b]) => multiplyTransposed(basis, [keys[2 * cell] + a, keys[2 * cell + 1] + b]));
    const [x, y] = axes.map(({ low, unit }, j) => corners.map((corner) => low + unit * spacing * corner[j]));
    return { mark: "line", muted: true, x, y };
  });
}
