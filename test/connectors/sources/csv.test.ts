import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { parseNumber } from "../../../connectors/sources/text/cells.js";
import { Tokenizer } from "../../../connectors/sources/text/tokenizer.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write } = scratch();
const csv = (text: string | Uint8Array) => openSource(write("data.csv", text));
const parse = (text: string) => parseNumber(Buffer.from(text), 0, text.length);

it.each(["\n", "\r\n", "\r"])("reads quotes, a byte-order mark and the line end %j", async (end) => {
  const lines = ['\ufeff"key",x,ok', '007,"1.5",TRUE', '"a,""b""\nc",-Inf,FALSE', "", "NA,NaN,", '5" é,1e3,NA'];
  const { columns, types } = await read(csv(lines.join(end)), [label("key"), value("x"), value("ok")]);
  expect(types).toEqual(["text", "number", "boolean"]);
  expect(columns).toEqual([
    ["007", 'a,"b"\nc', null, '5" é'],
    [1.5, -Infinity, null, 1000],
    [1, 0, null, null],
  ]);
});

it("finds the same fields and lines wherever the chunks end", () => {
  const bytes = Buffer.from('a,"b""\r\nc",\r\n"",d""e,"""f"\r"g",,h');
  for (let size = 1; size <= bytes.length; size++) {
    const row = new Tokenizer("text", 44, { offset: 0, line: 1 });
    const rows = [];
    for (let at = 0; at < bytes.length + size; at += size) {
      row.push(at < bytes.length ? bytes.subarray(at, at + size) : null);
      while (row.next())
        rows.push([
          row.line,
          ...Array.from({ length: row.fields }, (_, k) => row.bytes.toString("utf8", row.starts[k], row.ends[k])),
        ]);
    }
    expect(rows).toEqual([
      [1, "a", 'b"\r\nc', ""],
      [3, "", 'd""e', '"f'],
      [4, "g", "", "h"],
    ]);
  }
});

it("parses numbers to the same double as JavaScript, and nothing else", () => {
  const texts = ["+1", ".5", "5.", " 2 ", "1E-400", "1e400", "9007199254740993", "0.000000000000000000000001"];
  for (let i = 1; i < 5000; i++) texts.push((Math.sin(i) * 10 ** ((i % 60) - 30)).toPrecision(1 + (i % 19)));
  expect(texts.map(parse)).toEqual(texts.map(Number));
  expect(
    ["", " ", "-", ".", "1e", "1e+", "e5", "0x10", "1.2.3", "3+", "1 000"].map(parse).filter((x) => !Number.isNaN(x)),
  ).toEqual([]);
});

it("decides a type from the last row of the last file too", async () => {
  const rows = Array.from({ length: 140_000 }, (_, i) => `${i},${i}.0\n`).join("");
  const files = [write("1.csv", `i,x\n${rows}`), write("2.csv", "x,i\n3+,140000\n")];
  const { columns, partitions } = await read(openSource(files), [value("i"), value("x")]);
  expect(partitions.map(({ rowsBefore }) => rowsBefore)).toEqual([0, 131_072, 0]);
  expect(columns[0]).toEqual(Array.from({ length: 140_001 }, (_, i) => i));
  expect([columns[1][0], columns[1].at(-1)]).toEqual(["0.0", "3+"]);
});

it("takes a blank line of a single column as missing, and a lone header as no rows", async () => {
  expect((await read(csv("x\n1\n\n3\n"), [value("x")])).columns).toEqual([[1, null, 3]]);
  expect((await read(csv("x,y"), [value("x")])).partitions).toEqual([]);
});

it.each([
  ['x,y\n"a\nb",2\n3\n', /line 4 of .*data.csv has 1 field, but the header has 2/],
  ["x,y\n1,2,3\n", /line 2 of .*data.csv has 3 fields/],
  ['x,y\n1,2\n3,"4\n5,6\n', /line 3 of .*data.csv opens a quote that is never closed/],
  ['x,y\n"1"2,3\n', /line 2 .* goes on after its closing quote/],
  [Buffer.from("x\n\xcc\xee\xf1\xea\xe2\xe0\n", "latin1"), /line 2 .* not UTF-8/],
  [Buffer.from("\ufeffx\n1\n", "utf16le").subarray(0, -1), /cut short or is not utf-16le/],
  ["PK\x03\x04\x14\0", /is a workbook/],
  ["", /is empty/],
])("says what is wrong with malformed file %#", async (text, message) => {
  await expect(read(csv(text), [value("x")])).rejects.toMatchObject(failure("UNREADABLE_INPUT", message));
});
