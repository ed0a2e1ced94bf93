import { expect, test } from "vitest";
import { storeFrames } from "../../src/execution/piece.js";
import { TextBuilder } from "../../src/data/text-builder.js";
import { memoryStore as store } from "../../src/execution/store.js";
import { isSorted, keyRunsTask } from "../../src/dataset/sorted.js";

function pieceOf(keys) {
  const builder = new TextBuilder(keys.length);
  keys.forEach((key, i) => (key === keys[i - 1] ? builder.pushSame() : builder.pushText(key)));
  return storeFrames(store, [{ rows: keys.length, columns: [builder.finish()] }])[0];
}

test.each([
  ["8 9 9 10|10 11", true],
  ["1 10 2|2 a ab b", true],
  ["1 2|1", false],
  ["1 2 1", false],
  // Each step rises in one of the two orders, and yet a key comes back.
  ["9 10 9", false],
  ["9 10|9", false],
])("keys %s are sorted: %s", (keys, expected) => {
  const pieces = keys.split("|").map((part) => pieceOf(part.split(" ")));
  expect(isSorted(keyRunsTask.run({ pieces, key: 0 }, { store }))).toBe(expected);
});
