import { is } from "../../runtime/options.ts";
import { blocksOf, type BlockValue } from "../blocks.ts";
import { columnsNamed } from "../columns.ts";
import type { ShardTask } from "../site.ts";
import { scalarCovariances, scalarOf, vectorCovariances } from "./distance_covariance.ts";

export const LEAST_BLOCK_ROWS = 4;

interface Request {
  readonly blocks: number;
  /** The columns of each variable to test. */
  readonly variables: readonly (readonly string[])[];
  readonly against: readonly string[];
}

/** For each block: every variable's distance covariance with `against` and with itself, then that of `against`. */
export const DISTANCE_COVARIANCE: ShardTask<Request, BlockValue[]> = {
  name: "distance-covariance",
  rules: { blocks: is.integer(1), variables: is.listOf(is.listOf(is.string)), against: is.listOf(is.string) },
  async run(site, { blocks, variables, against }, job) {
    const values: BlockValue[] = [];
    for (const block of blocksOf(site, blocks, LEAST_BLOCK_ROWS, job)) {
      await job.checkpoint();
      const y = columnsNamed(block, against);
      const value = new Float64Array(2 * variables.length + 1);
      const needsSorting = y.columns === 1 && variables.some((names) => names.length === 1);
      const sorted = needsSorting ? scalarOf(y.values) : undefined;
      for (const [v, names] of variables.entries()) {
        const x = columnsNamed(block, names);
        [value[2 * v], value[2 * v + 1], value[value.length - 1]] = sorted && x.columns === 1
          ? scalarCovariances(scalarOf(x.values), sorted)
          : await vectorCovariances(x, y, job);
      }
      values.push({ rows: block.rowCount, value });
    }
    return values;
  },
};
