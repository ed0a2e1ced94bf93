import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write } = scratch();
const ndjson = (text: string | Uint8Array) => openSource(write("data.ndjson", text));

it.each(["\n", "\r\n", "\r"])("reads exact keys, numbers, times and booleans with the line end %j", async (end) => {
  const lines = [
    '\ufeff{"key":9007199254740993,"note":"\\" NaN 1","x":NaN,"unused":[{}]}',
    "  ",
    '{"key":-9223372036854775807,"x":1.5,"At":"2024-01-31T12:00:00Z","ok":true}',
    '{"key":"007","x":-Infinity,"At":"","ok":false}',
    '{"key":7.0,"x":null,"At":"2024-01-31"}',
  ];
  const { columns, types } = await read(ndjson(lines.join(end)), [
    label("key"),
    ...["x", "at", "ok", "note"].map(value),
  ]);
  expect(types).toEqual(["text", "number", "time", "boolean", "text"]);
  // 19753 is as.numeric(as.Date("2024-01-31")) in R.
  expect(columns).toEqual([
    ["9007199254740993", "-9223372036854775807", "007", "7"],
    [null, 1.5, -Infinity, null],
    [null, 19753.5, null, 19753],
    [null, 1, 0, null],
    ['" NaN 1', null, null, null],
  ]);
});

it("takes types and names from the last row too", async () => {
  const text = `${'{"x":1}\n'.repeat(140_000)}{"x":"3+","y":2}`;
  const { columns, partitions } = await read(ndjson(text), [value("x"), value("y")]);
  expect(partitions.map(({ rowsBefore }) => rowsBefore)).toEqual([0, 131_072]);
  expect(columns.map((cells) => [cells.length, cells[0], cells.at(-1)])).toEqual([
    [140_001, "1", "3+"],
    [140_001, null, 2],
  ]);
});

it("knows NDJSON by its first bytes, in UTF-16 too", async () => {
  const file = write("export", Buffer.from('\ufeff{"x":"é"}\n', "utf16le"));
  expect((await read(openSource(file), [value("x")])).columns).toEqual([["é"]]);
});

it.each([
  ['{"x":1}\n\n{"x":', "UNREADABLE_INPUT", /line 3 .* not a JSON object/],
  ['[{"x":1}]', "UNREADABLE_INPUT", /line 1 .* one array/],
  ['{"x":1}\n{"x":[1]}', "UNSUPPORTED_TYPE", /line 2 .*\[1\]/],
  ['{"x":"2024-01-31"}\n{"x":"soon"}', "STRAY_TEXT", /line 2 .*"soon"/],
  ['{"x":"03/04/2024"}', "AMBIGUOUS_INPUT", /--date-order/],
  [Buffer.from('{"x":"café"}', "latin1"), "UNREADABLE_INPUT", /line 1 .*--encoding/],
  ['{"y":1}', "UNKNOWN_COLUMN", /"x"/],
])("says what is wrong with file %#", async (text, code, message) => {
  await expect(read(ndjson(text), [value("x")])).rejects.toMatchObject(failure(code, message));
});
