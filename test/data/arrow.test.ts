import * as arrow from "apache-arrow";
import { describe, expect, it } from "vitest";
import { arrowFrames, isArrowBatch } from "../../src/data/arrow.js";
import { FRAME_ROWS, type NumberColumn } from "../../src/data/frame.js";
import { cells, failure, label, value } from "../connectors/helpers.js";

const both = [value("x"), label("x")];
const table = (x: arrow.Vector) => new arrow.Table({ x });
const read = (input: arrow.Table | arrow.RecordBatch) => cells(arrowFrames(input, both, "input"), both);
const raw = (type: any, data: any, length: number) => arrow.makeVector(arrow.makeData({ type, data, length }));
const long = "a key of more than twelve bytes, é";
const noon = Date.UTC(2024, 0, 2, 12);

describe("arrowFrames", () => {
  it.each<[string, arrow.DataType, unknown[], unknown[], unknown[]]>([
    ["int8", new arrow.Int8(), [-128, 0], [-128, 0], ["-128", "0"]],
    ["uint32", new arrow.Uint32(), [2 ** 32 - 1, 7], [2 ** 32 - 1, 7], ["4294967295", "7"]],
    [
      "int64",
      new arrow.Int64(),
      [2n ** 53n + 1n, -5000000001n],
      [2 ** 53, -5000000001],
      ["9007199254740993", "-5000000001"],
    ],
    ["uint64", new arrow.Uint64(), [2n ** 64n - 1n, 7n], [2 ** 64, 7], ["18446744073709551615", "7"]],
    ["float16", new arrow.Float16(), [-1.5, 7], [-1.5, 7], ["-1.5", "7"]],
    ["float32", new arrow.Float32(), [0.25, 7], [0.25, 7], ["0.25", "7"]],
    ["float64", new arrow.Float64(), [0.1, NaN], [0.1, null], ["0.1", null]],
    ["bool", new arrow.Bool(), [true, false], [1, 0], ["TRUE", "FALSE"]],
    ["date32", new arrow.DateDay(), [new Date(-86400e3), new Date(0)], [-1, 0], ["1969-12-31", "1970-01-01"]],
    ["date64", new arrow.DateMillisecond(), [new Date(-86400e3), new Date(0)], [-1, 0], ["1969-12-31", "1970-01-01"]],
    ["seconds", new arrow.TimestampSecond(), [noon, 0], [19724.5, 0], ["2024-01-02T12:00:00Z", "1970-01-01"]],
    ["microseconds", new arrow.TimestampMicrosecond(), [noon, 0], [19724.5, 0], ["2024-01-02T12:00:00Z", "1970-01-01"]],
    ["nanoseconds", new arrow.TimestampNanosecond(), [noon, 0], [19724.5, 0], ["2024-01-02T12:00:00Z", "1970-01-01"]],
    ["utf8", new arrow.Utf8(), ["007", long], ["007", long], ["007", long]],
    ["large utf8", new arrow.LargeUtf8(), ["007", long], ["007", long], ["007", long]],
    ["utf8 view", new arrow.Utf8View(), ["007", long], ["007", long], ["007", long]],
    ["text dictionary", new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8()), ["b", "a"], ["b", "a"], ["b", "a"]],
    ["number dictionary", new arrow.Dictionary(new arrow.Int32(), new arrow.Int16()), [7, -2], [7, -2], ["7", "-2"]],
    ["null", new arrow.Null(), [null, null], [null, null], [null, null]],
  ])("reads %s with nulls, whole and sliced", (_, type, given, values, labels) => {
    const pattern = ([a, b]: unknown[]) => Array.from({ length: 22 }, (_, i) => [a, null, b, b, a][i % 5]);
    const whole = table(arrow.vectorFromArray(pattern(given), type));
    expect(read(whole)).toEqual([pattern(values), pattern(labels)]);
    expect(read(whole.slice(11, 20))).toEqual([pattern(values).slice(11, 20), pattern(labels).slice(11, 20)]);
    expect(read(whole.batches[0].slice(3, 5))).toEqual([pattern(values).slice(3, 5), pattern(labels).slice(3, 5)]);
  });

  it("scales decimals, and keeps every digit of a decimal key", () => {
    const wholes = [700n, -5n, 0n, 10000n, 12345678901234567890123n];
    const data = new Uint32Array(new BigUint64Array(wholes.flatMap((whole) => [whole, whole >> 64n])).buffer);
    const [values, labels] = read(table(raw(new arrow.Decimal(2, 30, 128), data, 5)));
    expect(values.slice(0, 4)).toEqual([7, -0.05, 0, 100]);
    expect(labels).toEqual(["7", "-0.05", "0", "100", "123456789012345678901.23"]);
  });

  it("splits long batches and copies their values", () => {
    const x = Float64Array.from({ length: FRAME_ROWS + 3 }, (_, i) => i);
    const frames = [...arrowFrames(arrow.tableFromArrays({ x }), [value("x")], "input")];
    x.fill(0);
    expect(frames.map(({ rows }) => rows)).toEqual([FRAME_ROWS, 3]);
    expect([...(frames[1].columns[0] as NumberColumn).values]).toEqual([65536, 65537, 65538]);
  });

  it("refuses a nested column only when it is requested", () => {
    const input = new arrow.Table({ x: arrow.vectorFromArray([1]), list: arrow.vectorFromArray([[1, 2]]) });
    expect(read(input)).toEqual([[1], ["1"]]);
    expect(() => [...arrowFrames(input, [value("list")], "input")]).toThrow(
      expect.objectContaining(failure("UNSUPPORTED_TYPE", '"list" of input has the type List')),
    );
  });
});

it("tells Arrow batches from rows", () => {
  const input = arrow.tableFromArrays({ x: [1] });
  const candidates = [input, input.batches[0], input.get(0), { schema: { fields: [] } }, [], null];
  expect(candidates.map(isArrowBatch)).toEqual([true, true, false, false, false, false]);
});
