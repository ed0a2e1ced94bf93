import { expect, test } from "vitest";
import { emptyDraw, enter, lotOf, mergeDraws, settled } from "../../src/report/sampling.js";

const ITEMS = Array.from({ length: 1000 }, (_, row) => ({ row, lot: lotOf(row + 1) }));

function drawn(items: typeof ITEMS) {
  const draw = emptyDraw<(typeof ITEMS)[number]>(20);
  for (const item of items) if (item.lot < draw.bar) enter(draw, item);
  return settled(draw);
}

test.each([0, 7, 500, 999])("a draw split at %i and merged has the lowest lots of the whole", (at) => {
  const merged = mergeDraws(drawn(ITEMS.slice(0, at)), drawn(ITEMS.slice(at)));
  expect(merged.items).toEqual(ITEMS.toSorted((a, b) => a.lot - b.lot).slice(0, 20));
});
