/** A number in [0, 1) that a row's number fixes, so that samples are the same on any thread. MurmurHash3's finaliser. */
export function lotOf(row: number): number {
  let hash = Math.imul(row ^ (row >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

/** At most `most` of the numbers below `count`, evenly spread. */
export const spread = (count: number, most: number): number[] =>
  Array.from({ length: Math.min(count, most) }, (_, i) =>
    count <= most ? i : Math.round((i * (count - 1)) / (most - 1)),
  );

/** At most `most` of the items, evenly spread, with the first and the last. */
export const thinned = <Item>(items: Item[], most: number): Item[] => spread(items.length, most).map((i) => items[i]);

/** A sample of the `size` items with the lowest lots, which does not depend on the order in which they come. */
export interface Draw<Item extends { lot: number }> {
  size: number;
  items: Item[];
  /** An item whose lot is not below this cannot be in the sample, so it need not be made. */
  bar: number;
}

export const emptyDraw = <Item extends { lot: number }>(size: number): Draw<Item> => ({
  size,
  items: [],
  bar: size > 0 ? 1 : 0,
});

/** Drops the items that have lost their place. */
export function settled<Item extends { lot: number }>(draw: Draw<Item>): Draw<Item> {
  draw.items.sort((a, b) => a.lot - b.lot).splice(draw.size);
  draw.bar = draw.items[draw.size - 1]?.lot ?? draw.bar;
  return draw;
}

export function enter<Item extends { lot: number }>(draw: Draw<Item>, item: Item): void {
  if (draw.items.push(item) >= 2 * draw.size) settled(draw);
}

export const mergeDraws = <Item extends { lot: number }>(a: Draw<Item>, b: Draw<Item>): Draw<Item> =>
  settled({ ...a, items: a.items.concat(b.items) });
