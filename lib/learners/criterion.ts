import { cholesky, inverse, solveLower } from "../numeric/cholesky.ts";
import { diagonal, fromRows, identity, type Matrix, multiply, toRows, transpose } from "../numeric/matrix.ts";
import { type Norm, normOfMap } from "../numeric/row_norms.ts";
import type { Criterion, WeightedFit } from "./sampling.ts";

/** The map from a unit's score to its influence on the reported coefficients. */
export function influenceMap({ information, reported }: WeightedFit): Matrix {
  const map = inverse(cholesky(information));
  return reported ? multiply(reported.jacobian, map) : map;
}

/** The norm z' M⁻¹ z. */
export function leverageNorm(information: Matrix): Norm {
  const factor = cholesky(information);
  const columns = toRows(identity(information.rows)).map((unit) => solveLower(factor, unit));
  return normOfMap(transpose(fromRows(columns)));
}

/** The norm of a unit's score that `criterion` asks for. */
export function criterionNorm(criterion: Criterion, pilot: WeightedFit): Norm {
  const sizes = diagonal(pilot.information);
  if (criterion === "standardized") return { factors: sizes.map((size) => size > 0 ? 1 / size : 0) };
  if (criterion === "L" || criterion === "uniform") return { factors: sizes.fill(1) };
  if (criterion === "prediction") return leverageNorm(pilot.information);
  const influence = influenceMap(pilot);
  if (criterion === "A") return normOfMap(influence);
  if (criterion.every((row) => row.length === influence.rows)) {
    return normOfMap(multiply(fromRows(criterion), influence));
  }
  throw new RangeError(
    `Cannot use this matrix as "criterion": each row needs ${influence.rows} numbers, one per coefficient`,
  );
}
