import { expect, test } from "vitest";
import { Random } from "../../src/numerics/random.js";
import { addPoint, binned, emptyGrid, mergeGrids } from "../../src/report/grid.js";

test.each([1, 2, 3])("cells hold what a direct count gives, however the points are split (seed %i)", (seed) => {
  const random = new Random(seed, "grid");
  const points = Array.from({ length: 800 }, () => ({
    residual: random.normal() * 10 ** seed,
    cook: random.normal() ** 4,
  }));
  const [whole, ...parts] = Array.from({ length: 5 }, () => emptyGrid("residual", "cook"));
  for (const point of [...points, { residual: 1 }]) {
    addPoint(whole, point);
    addPoint(parts[1 + Math.floor(3 * random.uniform() ** 3)], point);
  }
  const { cells } = binned(whole);
  expect(binned(parts.reduce(mergeGrids)).cells).toEqual(cells);
  expect(cells.reduce((sum, cell) => sum + cell[4], 0)).toBe(800);
  for (const [x1, x2, y1, y2, count] of cells)
    expect(points.filter(({ residual: x, cook: y }) => x >= x1 && x < x2 && y >= y1 && y < y2)).toHaveLength(count);
});

test("a grid without points has no cells", () => {
  expect(binned(emptyGrid("size", "cook")).cells).toEqual([]);
});
