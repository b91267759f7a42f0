import { grown } from "../../numeric/vector.ts";
import type { Tree } from "./tree.ts";

/**
 * Trees without shares, end to end in a few arrays. Thousands of small arrays that stay alive make the garbage collector
 * take tens of megabytes more, and are slow to send to another thread.
 */
export interface PackedTrees {
  readonly links: Int32Array;
  readonly values: Float64Array;
  readonly kinds: Uint8Array;
  readonly levelSets: Uint8Array;
  /** For each tree, the number of its nodes and the bytes of its level sets. */
  readonly sizes: Int32Array;
}

/** Lists of numbers, joined as they come. */
export class JoinedLists<List extends Float64Array | Int32Array | Uint8Array> {
  #room: List;
  #length = 0;

  constructor(empty: List) {
    this.#room = empty;
  }

  add(list: ArrayLike<number> = []): void {
    const length = this.#length + list.length;
    if (length > this.#room.length) this.#room = grown(this.#room, 2 * length);
    this.#room.set(list, this.#length);
    this.#length = length;
  }

  get all(): List {
    return this.#room.subarray(0, this.#length) as List;
  }
}

/** Packs trees one at a time. */
export class TreePacker {
  readonly #links = new JoinedLists(new Int32Array(0));
  readonly #values = new JoinedLists(new Float64Array(0));
  readonly #kinds = new JoinedLists(new Uint8Array(0));
  readonly #levelSets = new JoinedLists(new Uint8Array(0));
  readonly #sizes = new JoinedLists(new Int32Array(0));

  add({ links, values, kinds, levelSets }: Tree): void {
    this.#links.add(links);
    this.#values.add(values);
    this.#kinds.add(kinds);
    this.#levelSets.add(levelSets);
    this.#sizes.add([values.length, levelSets?.length ?? 0]);
  }

  get packed(): PackedTrees {
    return {
      links: this.#links.all,
      values: this.#values.all,
      kinds: this.#kinds.all,
      levelSets: this.#levelSets.all,
      sizes: this.#sizes.all,
    };
  }
}

export function packTrees(trees: readonly Tree[]): PackedTrees {
  const packer = new TreePacker();
  for (const tree of trees) packer.add(tree);
  return packer.packed;
}

export function unpackTrees({ links, values, kinds, levelSets, sizes }: PackedTrees): Tree[] {
  const trees: Tree[] = [];
  for (let at = 0, from = 0, setFrom = 0; at < sizes.length; at += 2) {
    const to = from + sizes[at];
    const setTo = setFrom + sizes[at + 1];
    const tree = { links: links.slice(2 * from, 2 * to), values: values.slice(from, to), kinds: kinds.slice(from, to) };
    trees.push(setTo > setFrom ? { ...tree, levelSets: levelSets.slice(setFrom, setTo) } : tree);
    from = to;
    setFrom = setTo;
  }
  return trees;
}
