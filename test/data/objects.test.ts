import { expect, it } from "vitest";
import { objectColumns, objectFrame } from "../../src/data/objects.js";
import { cells, failure, label, value } from "../connectors/helpers.js";

const both = [value("x"), label("x")];
const read = (given: unknown[]) =>
  cells(
    [
      objectFrame(
        given.map((x) => ({ x })),
        both,
        "rows",
        0,
      ),
    ],
    both,
  );

it.each([
  ["numbers", [7, NaN, null, undefined], [7, null, null, null], ["7", null, null, null]],
  ["bigints", [7n, 2n ** 53n + 1n, 2], [7, 2 ** 53, 2], ["7", "9007199254740993", "2"]],
  ["booleans", [true, false], [1, 0], ["TRUE", "FALSE"]],
  ["dates", [new Date("1970-01-03"), new Date(NaN)], [2, null], ["1970-01-03", null]],
  ["strings and bytes", ["007", Buffer.from("é")], ["007", "é"], ["007", "é"]],
  ["a mixture as text", [1.5, "n/a", NaN, true], ["1.5", "n/a", null, "TRUE"], ["1.5", "n/a", null, "TRUE"]],
])("reads %s", (_, given, values, labels) => expect(read(given)).toEqual([values, labels]));

it("takes absent, inherited and differently cased keys as missing", () => {
  const requests = [value("x"), value("constructor")];
  expect(cells([objectFrame([{ X: 1 }, { constructor: 2 }], requests, "rows", 0)], requests)).toEqual([
    [null, null],
    [null, 2],
  ]);
});

it("names the row of a value that is no scalar, or of a row that is no object", () => {
  expect(() => objectFrame([{ x: 1 }, { x: [1] }], both, "rows", 10)).toThrow(
    expect.objectContaining(failure("UNSUPPORTED_TYPE", "an array in row 12 of rows")),
  );
  expect(() => objectFrame([null as any], both, "rows", 4)).toThrow("row 5 of rows is not an object");
});

it("lists the keys seen", () => expect(objectColumns([{ b: 1 }, { a: null, b: 2 }])).toEqual(["b", "a"]));
