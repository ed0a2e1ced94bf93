import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { parseNumber } from "../../../connectors/sources/text/cells.js";
import { Tokenizer } from "../../../connectors/sources/text/tokenizer.js";
import { random } from "../../support/index.js";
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

/** Each row's line and fields, and the plain numbers among them, from text that comes in chunks of this size. */
function tokenized(text: string, size: number) {
  const [bytes, row, rows, numbers] = [Buffer.from(text), new Tokenizer("text", 44, { offset: 0, line: 1 }), [], []];
  for (let at = 0; at < bytes.length + size; at += size) {
    row.push(at < bytes.length ? bytes.subarray(at, at + size) : null);
    while (row.next()) {
      const fields = Array.from({ length: row.fields }, (_, k) => row.text(k));
      rows.push([row.line, ...fields]);
      fields.forEach((field, k) => Number.isNaN(row.plainNumber(k)) || numbers.push([field, row.plainNumber(k)]));
    }
  }
  return { rows, numbers };
}

it.each([0, 0.0002, 0.2])("gives back the cells that were written, when %d of them are awkward", (share) => {
  const { uniform, integer } = random(7);
  const pick = (items: string[]) => items[integer(0, items.length - 1)];
  const simple = [
    "",
    "7",
    "-0",
    "1.50",
    "-.5",
    "3.",
    ".",
    "-",
    "1.2.3",
    "1e3",
    "12345678x",
    "é ",
    'a"b',
    "0".repeat(40),
  ];
  const expected = [];
  let [text, line] = ["", 1];
  for (let row = 0; row < 12_000; row++) {
    const cells = Array.from({ length: integer(2, 9) }, () =>
      pick(uniform() < share ? ['"', "a\nb", "c,d", " 1"] : simple),
    );
    const written = cells.map((cell) =>
      /^[" ]|[\n,]/.test(cell) || (uniform() < 0.1 && !cell.includes('"')) ? `"${cell.replaceAll('"', '""')}"` : cell,
    );
    expected.push([line, ...cells]);
    line += cells.join().split("\n").length;
    text += written.join() + pick(["\n", "\r\n", "\r"]);
  }
  for (const size of [997, 1 << 19]) {
    const { rows, numbers } = tokenized(text, size);
    expect(JSON.stringify(rows) === JSON.stringify(expected)).toBe(true);
    expect(numbers.filter(([field, number]) => !Object.is(Number(field || "empty"), number))).toEqual([]);
    if (share === 0) expect(numbers.length).toBeGreaterThan(10_000);
  }
});

it("reads long decimals to the nearest double, also those at and beside a tie", () => {
  const { uniform, integer } = random(8);
  const texts = Array.from({ length: 100_000 }, (_, i) => {
    const digits = Array.from({ length: integer(15, 21) }, () => integer(0, 9)).join("");
    const point = integer(0, digits.length);
    // Between 2⁵⁰ and 2⁵¹ doubles are a quarter apart.
    const tie = `${2 ** 50 + Math.floor(uniform() * 2 ** 49)}.${["125", "375", "124", "126"][i % 4]}`;
    return i % 3 ? `${i % 2 ? "-" : ""}${digits.slice(0, point)}.${"0".repeat(i % 5)}${digits.slice(point)}` : tie;
  });
  const { numbers } = tokenized(texts.join("\n"), 1 << 19);
  expect(numbers.length).toBeGreaterThan(35_000);
  expect(numbers.filter(([text, number]) => Number(text) !== number)).toEqual([]);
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
