import type { Dataset } from "../../data/dataset.ts";
import { isLearner, type Learner } from "../../learners/learner.ts";
import { sum } from "../../numeric/vector.ts";
import { checkOptions, is, nearestName } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { columnNamed, columnsNamed } from "../columns.ts";
import { shareable } from "../shareable.ts";
import type { Site } from "../site.ts";
import { COLUMN_STATISTICS, sideBySide } from "./column_statistics.ts";
import { fittedCoefficients } from "./fitted_statistic.ts";
import { pairStatistic } from "./pair_statistic.ts";
import type { BlockStatistic, ResolvedStatistic, Statistic } from "./protocol.ts";

/** The statistic that a request is about. Only a local request can hold a user's own. */
export interface StatisticRequest {
  readonly statistic: string | Learner | Statistic;
  readonly columns: readonly string[];
  readonly classes?: readonly number[];
}

export function checkStatistic(owner: string, statistic: Statistic): void {
  checkOptions(owner, statistic, {
    names: is.listOf(is.string),
    minRows: is.integer(1),
    value: is.function,
    plugIn: is.either(is.function, is.oneOf("replicates")),
    kernel: is.function,
  });
  if (!statistic.value === !statistic.kernel) {
    throw new TypeError(`Cannot use ${owner}: give it one of "value" and "kernel"`);
  }
}

function numbers(given: number | ArrayLike<number> | undefined): Float64Array {
  if (typeof given === "number") return Float64Array.of(given);
  if (typeof given?.[0] === "number" && given.length > 0) return new Float64Array(given);
  throw shareable(
    new TypeError(
      `Cannot use the output of the statistic, a ${typeof given}: return a number or a list of numbers`,
    ),
  );
}

function ownStatistic({ value, plugIn }: Statistic, block: Dataset): BlockStatistic {
  const own = numbers(value?.(block));
  const center = typeof plugIn === "function" ? numbers(plugIn(block)) : own;
  return {
    value: own,
    plugIn: plugIn === "replicates" ? undefined : center,
    resample(counts) {
      const rows = new Int32Array(sum(counts));
      for (let row = 0, at = 0; row < counts.length; row++) {
        rows.fill(row, at, at + counts[row]);
        at += counts[row];
      }
      const drawn = numbers(value?.(block.subset(rows)));
      if (drawn.length === own.length) return drawn;
      throw shareable(
        new TypeError(
          `Cannot use the statistic: it gave ${own.length} numbers and then ${drawn.length}; give one count`,
        ),
      );
    },
  };
}

export function resolveStatistic(
  { statistic, columns }: StatisticRequest,
  { data, statistics = {} }: Pick<Site, "data" | "statistics">,
): ResolvedStatistic {
  if (isLearner(statistic)) return fittedCoefficients(statistic, data);
  if (typeof statistic === "object") {
    const { names, minRows = 2, kernel } = statistic;
    const open = (block: Dataset): BlockStatistic =>
      kernel ? pairStatistic(columnsNamed(block, columns), kernel) : ownStatistic(statistic, block);
    return { names, minRows: kernel ? Math.max(2, minRows) : minRows, isQuadratic: !!kernel, open };
  }
  if (Object.hasOwn(statistics, statistic)) {
    return resolveStatistic({ statistic: statistics[statistic], columns }, { data });
  }
  if (Object.hasOwn(COLUMN_STATISTICS, statistic)) {
    const open = (block: Dataset): BlockStatistic =>
      sideBySide(columns.map((name) => COLUMN_STATISTICS[statistic](columnNamed(block, name))));
    return { names: columns.map((name) => `${statistic}(${name})`), minRows: 2, isQuadratic: false, open };
  }
  const known = [...Object.keys(COLUMN_STATISTICS), ...Object.keys(statistics)];
  throw shareable(
    new RangeError(
      `Cannot find the statistic ${quote(statistic)}: did you mean ${quote(nearestName(statistic, known))}? ` +
        `The known ones are ${known.join(", ")}; register others where a shard is started`,
    ),
  );
}
