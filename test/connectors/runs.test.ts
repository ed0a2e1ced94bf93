import { expect, test } from "vitest";
import { runsOf } from "../../connectors/sources/runs.js";

test.each([
  [9, 1],
  [82, 2],
  [5000, 8],
])("%i row groups are read %i at a time, each row once", (groups, blocks) => {
  const runs = runsOf(Array(groups).fill(122_880));
  const expected = (_, i) => ({ first: i * blocks, blocks, rowsBefore: i * blocks * 122_880, rows: blocks * 122_880 });
  expect(runs).toEqual(Array.from({ length: groups / blocks }, expected));
});
