import { afterEach, describe, expect, it, vi } from "vitest";
import { openSource } from "../../../connectors/index.js";
import type { SourceOptions } from "../../../connectors/sources/options.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write } = scratch();
const source = (text: string | Uint8Array, options?: SourceOptions) => openSource(write("data.csv", text), options);
const column = (cells: string[], options?: SourceOptions, delimiter = ",") =>
  read(source(["i" + delimiter + "x", ...cells.map((cell) => `1${delimiter}"${cell}"`)].join("\n"), options), [
    value("x"),
  ]);

describe("layouts", () => {
  const clean = "key,x,diet\n007,1.5,café\n7,2000,low fat\n";
  const requests = [label("key"), value("x"), value("diet")];
  const utf16 = (text: string) => Buffer.from(text, "utf16le");

  it.each<[string, string | Buffer, SourceOptions?]>([
    ["UTF-16", utf16(`\ufeff${clean.replaceAll(",", "\t")}`)],
    ["big-endian UTF-16", utf16(`\ufeff${clean}`).swap16()],
    ["UTF-16 with no mark", utf16(clean)],
    ["a code page", Buffer.from(clean, "latin1"), { encoding: "cp1252" }],
    ["a mark that overrules the option", `\ufeff${clean}`, { encoding: "cp1252" }],
    ["separate accents", clean.normalize("NFD")],
    ["semicolons and decimal commas", "key;x;diet\n007;1,5;café\n7;2.000;low fat\n"],
    ["bars", clean.replaceAll(",", "|")],
    ["a chosen delimiter", clean.replaceAll(",", "~"), { delimiter: "~" }],
    ["a sep= line", `sep=~\r\n${clean.replaceAll(",", "~")}`],
    ["titles", `"Trial; one" of two\n\nExported,2024-01-01\nx,,\n${clean}`.replace('"Trial; one"', "Trial; one")],
    ["group names", `Who,What,\n${clean}`],
    ["skipped lines", `"a,b,c\n${clean}`, { skip: 1 }],
    ["blank rows", `\n${clean.replace("\n7", "\n\n,,\n  \n7")},,\n\n`],
    ["stray spaces", 'key , x,diet \n 007 ,\u00a01.5 , "café" \n7,2000\t, low fat\n'],
    ["another letter case", clean.replace("key,x", "KEY,X")],
    ["a delimiter after each data row", clean.replace(/(é|t)\n(?!0)/g, "$1,\n")],
    ["a delimiter after the header", clean.replace("diet", "diet,")],
    ["a code fence", `\`\`\`csv\n${clean}\`\`\`\n`],
    ["totals", `${clean}Total,2001.5,\n,,\n`],
    ["notes below", `${clean}\nSource: a trial\nDraft\n`, { footer: 2 }],
  ])("reads %s as the clean file", async (_, text, options) => {
    expect((await read(source(text, options), requests)).columns).toEqual([
      ["007", "7"],
      [1.5, 2000],
      ["café", "low fat"],
    ]);
  });

  // The bytes are from Python's codecs.
  it.each([
    ["windows-1252", "80209c", "€ œ"],
    ["cp1251", "c4e0", "Да"],
    ["cp932", "93fa967b", "日本"],
    ["gbk", "d6d0cec4", "中文"],
    ["cp949", "c7d1b1b9", "한국"],
  ])("decodes %s", async (encoding, hex, text) => {
    const bytes = Buffer.from(`780a${hex}`, "hex");
    expect((await read(source(bytes, { encoding }), [value("x")])).columns).toEqual([[text]]);
  });

  it("with UTF-8 asked for, refuses other bytes only if a name or text in use needs it", async () => {
    const file = source(Buffer.from("x,größe,diet\n1,2,café\n", "latin1"), { encoding: "utf-8" });
    expect((await read(file, [value("x")])).columns).toEqual([[1]]);
    await expect(read(file, [value("diet")])).rejects.toMatchObject(
      failure("UNREADABLE_INPUT", /line 2 .*caf.*--encoding/),
    );
    await expect(read(file, [value("x"), value("größe")])).rejects.toMatchObject(
      failure("UNREADABLE_INPUT", /line 1 .*--encoding/),
    );
    expect(() => source("x", { encoding: "klingon" })).toThrow("--encoding");
  });

  it("says that it left out totals, and keeps them on request", async () => {
    const text = `${clean}Total,3,oil\n`;
    expect((await read(source(text), requests)).warnings).toEqual([expect.stringContaining("--footer 0")]);
    expect((await read(source(text, { footer: 0 }), requests)).columns[1]).toEqual([1.5, 2000, 3]);
    const twice = await read(source(`${text}Total,4,oil\n`), requests);
    expect([twice.columns[1], twice.warnings]).toEqual([[1.5, 2000, 3, 4], [expect.stringContaining("read as data")]]);
  });

  it("does not pass over a full row above the header, nor a header that it cannot split", async () => {
    await expect(read(source(`a,b,c\n${clean}`), requests)).rejects.toMatchObject(
      failure("AMBIGUOUS_INPUT", "--skip 1"),
    );
    await expect(read(source(clean.replaceAll(",", "~")), requests)).rejects.toMatchObject(
      failure("UNKNOWN_COLUMN", "--delimiter"),
    );
  });
});

describe("numbers", () => {
  it.each<[string[], (number | string | null)[], SourceOptions?]>([
    [
      ["1,234", "1,234.5", "-12,34,567", "1,000,000"],
      [1234, 1234.5, -1234567, 1e6],
    ],
    [
      ["1.234", "1.234,5", "1,5e3"],
      [1234, 1234.5, 1500],
    ],
    [
      ["1,234", "0,125"],
      [1.234, 0.125],
    ],
    [
      ["1\u00a0234,5", "1 000", "−2"],
      [1234.5, 1000, -2],
    ],
    [
      ["1'234.5", "１２"],
      [1234.5, 12],
    ],
    [
      ["1.234", "5"],
      [1.234, 5],
    ],
    [["1,234"], [1234], { decimal: "point" }],
    [["1,234", "1.234"], [1.234, 1234], { decimal: "comma" }],
    [
      ["1", "NA", "n/a", "#N/A", "NULL", "\\N", "nan", "None", ".", "-"],
      [1, ...Array(9).fill(null)],
    ],
    [["1", "-999", "x", ""], [1, null, null, null], { na: "-999, x" }],
    [
      ["tRue", "FALSE", "NA"],
      [1, 0, null],
    ],
    [
      ["1,5", "2.000,25", "ca. 3", "-"],
      ["1.5", "2000.25", "ca. 3", null],
    ],
    [
      ["1.5", "2.5", "3,5", "10²"],
      ["1.5", "2.5", "3,5", "10²"],
    ],
    [
      ["None", "Mild", "1,234"],
      ["None", "Mild", "1,234"],
    ],
  ])("reads %j as %j", async (cells, expected, options) => {
    expect((await column(cells, options)).columns[0]).toEqual(expected);
  });

  it.each([
    ["1,234", ","],
    ["1,234", ";"],
    ["1.234", ";"],
    ["1,234", "\t"],
  ])("does not guess at %s between %j", async (cell, delimiter) => {
    await expect(column(["5", cell], {}, delimiter)).rejects.toMatchObject(
      failure("AMBIGUOUS_INPUT", new RegExp(`line 3 .*"${cell}".*--decimal`)),
    );
  });

  it("takes the mark from another column, and warns in TSV when none shows it", async () => {
    expect((await read(source("x;y\n1.234;0,5\n"), [value("x"), value("y")])).columns).toEqual([[1234], [0.5]]);
    const { columns, warnings } = await column(["1.234"], {}, "\t");
    expect([columns, warnings]).toEqual([[[1.234]], [expect.stringContaining("--decimal comma")]]);
  });

  it("lets the last of many rows decide", async () => {
    expect((await column([...Array(140_000).fill("1.234"), "0,5"])).columns[0][0]).toBe(1234);
  });

  it("reports a decimal point among decimal commas", async () => {
    await expect(column(["1,5", "2,5", "3.5"])).rejects.toMatchObject({
      code: "STRAY_TEXT",
      place: { row: 3, value: "3.5" },
    });
  });
});

describe("words", () => {
  it("warns that a key NA is missing, and keeps it on request", async () => {
    const text = "key,x\nNO,1\nNA,2\n";
    const { columns, warnings } = await read(source(text), [label("key")]);
    expect([columns, warnings]).toEqual([[["NO", null]], [expect.stringMatching(/line 3 .*"NA".*--na/)]]);
    expect(await read(source(text, { na: "" }), [label("key")])).toMatchObject({
      columns: [["NO", "NA"]],
      warnings: [],
    });
  });

  it.each(["Plain", "plain.", "ｐｌａｉｎ"])("warns of %s beside plain", async (twin) => {
    expect((await column(["plain", twin])).warnings).toEqual([expect.stringContaining(`"plain" and "${twin}"`)]);
  });
});

describe("dates", () => {
  afterEach(() => vi.unstubAllEnvs());
  // R: as.numeric(as.Date("2024-01-31"))
  const DAY = 19753;

  it.each<[string, number]>([
    ...[
      "2024-01-31",
      "2024/1/31",
      "31/01/2024",
      "1/31/2024",
      "31.01.2024",
      "1/31/24",
      "31 Jan 2024",
      "31-Jan-24",
      "31JAN2024",
      "January 31st, 2024",
      "Wed, 31 Jan 2024 00:00:00 GMT",
    ].map((text): [string, number] => [text, DAY]),
    ["2024-01-31T12:00:00Z", DAY + 0.5],
    ["2024-01-31 06:00", DAY + 0.25],
    ["2024-01-31 17:30:00.000+05:30", DAY + 0.5],
    ["2024-01-31 22:00:00-08", DAY + 1.25],
    ["1/31/2024 6:00 PM", DAY + 0.75],
    ["1/31/2024 12:00:00 AM", DAY],
    ["1969-12-31T23:59:59.5", -0.5 / 86_400],
  ])("reads %s in any time zone", async (text, days) => {
    vi.stubEnv("TZ", "America/New_York");
    expect(await column([text, "NA"])).toMatchObject({ types: ["time"], columns: [[days, null]] });
  });

  it("takes the order from the whole column or the option, and never guesses", async () => {
    expect((await column(["01/02/2024", "31/01/2024"])).columns[0]).toEqual([DAY + 1, DAY]);
    expect((await column(["02/01/2024"], { dateOrder: "mdy" })).columns[0]).toEqual([DAY + 1]);
    expect((await column(["24/01/31"], { dateOrder: "ymd" })).columns[0]).toEqual([DAY]);
    await expect(column(["01/01/2024", "03/04/2024"])).rejects.toMatchObject(
      failure("AMBIGUOUS_INPUT", /line 3 .*03\/04\/2024.*--date-order dmy/),
    );
  });

  it.each(["soon", "30/02/2024", "01/31/2024", "45322"])("reports %s among dates", async (stray) => {
    await expect(column(["30/01/2024", stray, "31/01/2024"])).rejects.toMatchObject({
      code: "STRAY_TEXT",
      place: { row: 2, value: stray },
    });
  });

  it("leaves version numbers as text, and refuses dates beside another file's text", async () => {
    expect((await column(["1.2.10", "1.3.11"])).types).toEqual(["text"]);
    const files = [write("a.csv", "x\n2024-01-31\n"), write("b.csv", "x\nsoon\n")];
    await expect(read(openSource(files), [value("x")])).rejects.toMatchObject(failure("SCHEMA_MISMATCH", "b.csv"));
  });
});
