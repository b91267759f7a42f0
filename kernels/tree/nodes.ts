// AssemblyScript. A node is seven 32-bit words. `LOW` and `HIGH` are as in best_split.ts. A leaf has column −1, and 0
// for those two and its kind.
import { nodes } from "./workspace";

export const NODE_BYTES = 28;
export const COLUMN = 0;
export const LOW = 4;
export const HIGH = 8;
export const DEPTH = 12;
export const KIND = 16;
export const FROM = 20;
export const TO = 24;
// Once a node is split, its depth gives way to its left child.
export const CHILD = DEPTH;

export function nodeAt(index: i32): usize {
  return nodes + usize(index) * NODE_BYTES;
}
