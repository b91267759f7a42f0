// AssemblyScript. One-pass linear learners, and TreeCV over them. Pointers and steps are in bytes.

import { feedHead, productWith, scoreOf } from "./online/steps";

export { setRows } from "./online/steps";

let headBytes: usize;
let starts: usize;
let scores: usize;

/** Feeds the rows `from` to `to` − 1 to some heads that are `headStep` apart. */
export function feed(head: usize, heads: i32, headStep: usize, from: i32, to: i32): void {
  for (let h = 0; h < heads; h++, head += headStep) feedHead(head, from, to, productWith(head, from), from);
}

function start(fold: i32): i32 {
  return load<i32>(starts + (usize(fold) << 2));
}

/** The first row that a head meets in a node of the tree: the first of the right side, or of a lone fold. */
function firstMet(from: i32, to: i32): i32 {
  return start(to - from > 1 ? (from + to + 1) >> 1 : from);
}

/** `product` is that of the head with the first row that it meets. */
function visit(head: usize, from: i32, to: i32, product: f64): void {
  const bytes = headBytes;
  const copy = head + bytes;
  while (to - from > 1) {
    const middle = (from + to + 1) >> 1;
    for (let at = head; at < copy; at += 16) v128.store(at + bytes, v128.load(at));
    visit(copy, from, middle, feedHead(copy, start(middle), start(to), product, firstMet(from, middle)));
    product = feedHead(head, start(from), start(middle), productWith(head, start(from)), firstMet(middle, to));
    from = middle;
  }
  const first = start(from);
  for (let row = first; row < start(to); row++) {
    store<f64>(scores + (usize(row) << 3), scoreOf(head, row, row == first ? product : productWith(head, row)));
  }
}

/** Writes a head's held-out score of each row. It is followed by room for one copy per level. */
export function walk(head: usize, headStep: usize, startsAt: usize, folds: i32, scoresAt: usize): void {
  headBytes = headStep;
  starts = startsAt;
  scores = scoresAt;
  visit(head, 0, folds, productWith(head, firstMet(0, folds)));
}
