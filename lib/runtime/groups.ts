type KeyOf<Item> = (item: Item, position: number) => unknown;

function groupPositions<Item>(items: readonly Item[], keyOf: KeyOf<Item>): Iterable<number[]> {
  return items.length === 1 ? [[0]] : Map.groupBy(items.keys(), (i) => keyOf(items[i], i)).values();
}

/** Calls `run` once for each group of items with the same key, and gives its outputs in the order of `items`. */
export async function mapGroups<Item, Output>(
  items: readonly Item[],
  keyOf: KeyOf<Item>,
  run: (group: Item[]) => readonly Output[] | Promise<readonly Output[]>,
): Promise<Output[]> {
  const outputs = new Array<Output>(items.length);
  for (const positions of groupPositions(items, keyOf)) {
    const found = await run(positions.map((i) => items[i]));
    for (const [place, i] of positions.entries()) outputs[i] = found[place];
  }
  return outputs;
}

/** As {@linkcode mapGroups}, where nothing may be awaited. */
export function mapGroupsSync<Item, Output>(
  items: readonly Item[],
  keyOf: KeyOf<Item>,
  run: (group: Item[]) => readonly Output[],
): Output[] {
  const outputs = new Array<Output>(items.length);
  for (const positions of groupPositions(items, keyOf)) {
    const found = run(positions.map((i) => items[i]));
    for (const [place, i] of positions.entries()) outputs[i] = found[place];
  }
  return outputs;
}
