import type { Coding } from "../../data/coding.ts";
import { is } from "../../runtime/options.ts";
import type { ShardMoments } from "../moments.ts";
import type { ShardDataOptions } from "../store.ts";

/** The two tasks of set-up. Every other is in the table of shard tasks. */
export const DESCRIBE = "describe";
export const LOAD = "load";

/** The data of a job. Each holds all that a shard needs, so that a restarted one can take it up. */
export interface Envelope {
  readonly format: number;
  readonly seed: number;
  /** How to read the file. */
  readonly reading: ShardDataOptions;
  /** That of the rows which the client was told of at set-up. */
  readonly fingerprint?: number;
  readonly request?: unknown;
}

/** The value of a job. A task that throws completes too, as a retry would fail alike. */
export interface Answer {
  readonly format: number;
  readonly reply?: unknown;
  readonly warnings?: readonly string[];
  readonly failure?: { readonly kind: string; readonly message: string };
}

/** A shard's reply to {@linkcode LOAD}. */
export interface Loaded {
  readonly moments: ShardMoments;
  readonly coding: Coding;
  readonly fingerprint: number;
  readonly warnings: readonly string[];
}

/** Names become parts of Redis keys. */
export const SHARD_NAME = is.rule(
  "a name of up to 100 letters, digits, spaces, dots, hyphens and underscores",
  (value) => typeof value === "string" && /^[\p{L}\p{N} ._-]{1,100}$/u.test(value),
);

/** The start of every Redis key. */
export const PREFIX = "foldwise";

export function queueName(shard: string): string {
  return encodeURIComponent(shard);
}
