import { tableFromArrays } from "apache-arrow";
import { expect, it } from "vitest";
import { batchSource } from "../../../connectors/index.js";
import { failure, label, read, value } from "../helpers.js";

it("keeps the order of rows, arrays and Arrow batches, and says which columns it needs", async () => {
  const source = batchSource("api", async function* (columns) {
    expect(columns).toEqual(["x"]);
    yield { x: 1 };
    yield [{ x: 2 }, {}];
    yield tableFromArrays({ x: [4] }).batches[0];
    yield { x: 5n };
  });
  expect((await read(source, [value("x"), label("x")])).columns).toEqual([
    [1, 2, null, 4, 5],
    ["1", "2", null, "4", "5"],
  ]);
});

it("reports a column that no row had", async () => {
  await expect(
    read(
      batchSource("api", () => [{ weight: 1 }]),
      [value("wieght")],
    ),
  ).rejects.toMatchObject(failure("UNKNOWN_COLUMN", 'Did you mean "weight"?'));
});

it("stops pulling, and lets the producer clean up, when cancelled", async () => {
  const controller = new AbortController();
  let produced = 0;
  let closed = false;
  const source = batchSource("endless", async function* () {
    try {
      for (;;) {
        if (++produced === 5) controller.abort();
        yield { x: produced };
      }
    } finally {
      closed = true;
    }
  });
  await expect(read(source, [value("x")], controller.signal)).rejects.toMatchObject({ code: "CANCELLED" });
  expect([produced, closed]).toEqual([5, true]);
});
