import type { Coding } from "../data/coding.ts";
import type { Job } from "../runtime/job.ts";
import type { Link, ShardConnection } from "./link.ts";
import type { ShardMoments } from "./moments.ts";
import type { Site } from "./site.ts";

/** What is settled when shards are set up. */
export interface ShardsParts {
  readonly names: readonly string[];
  readonly coding: Coding;
  readonly moments: readonly ShardMoments[];
  readonly hasWeights: boolean;
  readonly hasGroups: boolean;
  readonly warnings: readonly string[];
  /** The rows, if they are in this process. */
  readonly sites?: readonly Site[];
  open(): Link | Promise<Link>;
}

/** The members of `Shards` that the code behind it uses. */
export interface ShardSet {
  readonly rowCounts: readonly number[];
  readonly rowCount: number;
  readonly parts: ShardsParts;
  withConnection<Value>(job: Job, body: (connection: ShardConnection) => Promise<Value>): Promise<Value>;
}
