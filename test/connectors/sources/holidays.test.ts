import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { openHolidays } from "../../../connectors/sources/holidays.js";
import { ROOT } from "../../support/index.js";
import { failure, scratch } from "../helpers.js";

const { folder, path, write } = scratch();
const { signal } = new AbortController();
const MODULE = join(ROOT, "dist/connectors/sources/holidays.js");
const day = (date: string) => Date.parse(date) / 86_400_000;

async function listed(place: string, first = "1000-01-01", last = "9999-12-31", open = openHolidays) {
  const holidays = (await open(place, signal))(day(first), day(last));
  return holidays.map(({ day, name }) => `${new Date(day * 86_400_000).toISOString().slice(0, 10)} ${name}`);
}
const dates = async (...args: Parameters<typeof listed>) => (await listed(...args)).map((text) => text.slice(5, 10));

describe("a file", () => {
  const PLAIN = "date,name\n2025-01-02,Bank day\n2025-12-25,Noël\n";
  const file = (contents: string | Buffer) => write("holidays.csv", contents);

  test.each<[string, string | Buffer]>([
    ["a header", PLAIN],
    ["no header, and no last line end", "2025-01-02,Bank day\n2025-12-25,Noël"],
    ["a byte-order mark, CRLF and quotes", '\ufeff"2025-01-02","Bank day"\r\n\r\n"2025-12-25", "Noël"\r\n,\r\n'],
    ["UTF-16", Buffer.from(`\ufeff${PLAIN.replaceAll(",", "\t")}`, "utf16le")],
    ["Windows-1252", Buffer.from(PLAIN, "latin1")],
    ["a German header and dates", "Datum;Feiertag\n02.01.2025;Bank day\n25.12.2025;Noël\n"],
    ["American dates", '1/2/2025,Bank day\n"Dec 25, 2025",Noël\n12/25/2025,Noël\n'],
    ["a title, and other columns", "Closed in 2025\n\nland,Name,Date\nFR,Noël,2025-12-25\nFR,Bank day,2025-01-02\n"],
    ["the date last", "holiday,ds\nBank day,2025-01-02\nNoël,2025-12-25\n"],
    ["times and zones", "2025-01-02T00:00:00+09:00,Bank day\n2025-12-25 23:00:00-08:00,Noël\n"],
  ])("may have %s", async (_, contents) => {
    expect(await listed(file(contents))).toEqual(["2025-01-02 Bank day", "2025-12-25 Noël"]);
  });

  test("may leave out names, and give a day two", async () => {
    expect(await listed(file("holiday\n1969-12-31\n"))).toEqual(["1969-12-31 holiday"]);
    expect(await listed(file('2025-01-01\n2025-01-20,"King, ""Jr."""\n2025-01-20,Sale\n2025-01-21,\n'))).toEqual([
      ...["2025-01-01 holiday", '2025-01-20 King, "Jr."', "2025-01-20 Sale", "2025-01-21 holiday"],
    ]);
  });

  test("gives the days in a range, with both its ends", async () => {
    expect(await dates(file(PLAIN), "2025-01-02T13:00Z", "2025-12-25")).toEqual(["01-02", "12-25"]);
    expect(await dates(file(PLAIN), "2025-01-03", "2025-12-24T23:00Z")).toEqual([]);
  });

  test.each<[string | Buffer, string, RegExp]>([
    ["", "UNREADABLE_INPUT", /lists no holidays/],
    ["date,name\r\n\r\n", "UNREADABLE_INPUT", /lists no holidays/],
    ["2025-02-30,a\n2025-03-01,b\n", "STRAY_TEXT", /^line 1 of .*"2025-02-30", which is not a date/],
    ['date,name\n\n2025-01-01,"a\nb"\nsoon,c\n', "STRAY_TEXT", /^line 5 of .*"soon"/],
    ["2025-01-01,a\n,b\n", "STRAY_TEXT", /^line 2 of .*""/],
    ["25/12/2025,a\n12/26/2025,b\n", "STRAY_TEXT", /^line 2 of .*order/],
    ["01/01/2025,a\n01/05/2025,b\n", "AMBIGUOUS_INPUT", /^line 2 of .*"01\/05\/2025".*2025-12-25/],
    ['2025-01-01,a\n2025-01-02,"b\n', "UNREADABLE_INPUT", /^line 2 of .*never closed/],
    ["date,name\n2025-01-20,King, Jr.\n", "UNREADABLE_INPUT", /^line 2 of .*quotes/],
    [Buffer.from("2025-01-01,\xcd\xee\xe2\xfb\xe9", "latin1"), "UNREADABLE_INPUT", /not UTF-8/],
    ["PK\x03\x04\0\0", "UNREADABLE_INPUT", /Save the holidays as a CSV/],
  ])("with %j is refused", async (contents, code, message) => {
    await expect(listed(file(contents))).rejects.toMatchObject(failure(code, message));
  });

  test("that is missing, a folder, too large or a URL is refused", async () => {
    await expect(listed(path("absent.csv"))).rejects.toMatchObject(failure("INPUT_NOT_FOUND", /absent.csv.*US-NY/));
    await expect(listed(folder)).rejects.toMatchObject(failure("INPUT_NOT_FOUND", "is a folder"));
    await expect(listed(file(PLAIN.repeat(1e5)))).rejects.toMatchObject(failure("UNREADABLE_INPUT", "over 4 MB"));
    await expect(listed("https://example.invalid/a.csv?key=secret")).rejects.toMatchObject(
      failure("BAD_OPTION", /^(?!.*secret).*URL/),
    );
    await expect(openHolidays(file(PLAIN), AbortSignal.abort())).rejects.toMatchObject({ code: "CANCELLED" });
  });

  test("wins over a code, as a folder does not, and loads no calendars", () => {
    write("here/US", PLAIN);
    write("here/GB/inside", "");
    const script = `import { createRequire } from "node:module";
      const { openHolidays } = await import(${JSON.stringify(pathToFileURL(MODULE).href)});
      const { cache } = createRequire(import.meta.url);
      for (const place of ["US", "GB"]) {
        const [{ name }] = (await openHolidays(place, new AbortController().signal))(${day("2025-12-25")}, 1e5);
        console.log(name, Object.keys(cache).some((file) => file.includes("moment")));
      }`;
    const options = { cwd: path("here"), encoding: "utf8" } as const;
    expect(execFileSync(process.execPath, ["--input-type=module", "-e", script], options)).toBe(
      "Noël false\nChristmas Day true\n",
    );
  });
});

describe("a country", () => {
  // 5 U.S.C. 6103: a holiday on a Saturday is kept on the Friday, and one on a Sunday on the Monday.
  test("has its public holidays and their observed days, and no mere observances", async () => {
    expect((await dates("US", "2021-01-01", "2022-01-01")).join(" ")).toBe(
      "01-01 01-18 02-15 05-31 06-18 06-19 07-04 07-05 09-06 10-11 11-11 11-25 12-24 12-25 12-31 01-01",
    );
  });

  test("has a state's and a region's own, in either case of letters", async () => {
    expect(await listed("US", "2025-02-12", "2025-02-12")).toEqual([]);
    expect(await listed("us-ny", "2025-02-12", "2025-02-12")).toEqual([expect.stringContaining("Lincoln")]);
    expect(await dates("DE-BY", "2025-08-08", "2025-08-08")).toEqual([]);
    expect(await dates("DE-BY-A", "2025-08-08", "2025-08-08")).toEqual(["08-08"]);
  });

  test("has every day of a long holiday, and the day of a bank's afternoon off", async () => {
    expect(await dates("AE", "2025-03-29", "2025-04-05")).toEqual(["03-30", "03-31", "04-01"]);
    expect(await dates("SZ", "2026-01-02", "2026-01-03")).toEqual(["01-02"]);
    expect(await dates("DE", "2025-12-23", "2025-12-27")).toEqual(["12-24", "12-25", "12-26"]);
  });

  test("has none in years that no calendar covers", async () => {
    expect(await listed("US", "0001-01-01", "0099-12-31")).toEqual([]);
    expect(await listed("US", "9999-01-01")).toEqual([]);
  });

  test.each([
    ["UK", /"UK".*US or GB/],
    ["US-XX", /"US-XX".*US-NY/],
    ["DE-BY-XX", /DE-BY-A/],
    ["JP-13", /Give JP, or a CSV/],
  ])("that is unknown, as %s is, is refused", async (code, message) => {
    await expect(listed(code)).rejects.toMatchObject(failure("BAD_OPTION", message));
  });

  test("has its lunar holidays, also when bundled as the command is", async () => {
    const bundle = pathToFileURL(join(ROOT, "dist/bundle/main.cjs")).href;
    const { outputFiles } = await build({
      ...{ entryPoints: [MODULE], write: false, bundle: true, format: "cjs", platform: "node", packages: "external" },
      ...{ supported: { "dynamic-import": false }, define: { "import.meta.url": JSON.stringify(bundle) } },
    });
    const bundled = { exports: { openHolidays } };
    runInThisContext(`(module, require) => {${outputFiles[0].text}}`)(bundled, createRequire(bundle));
    for (const open of [openHolidays, bundled.exports.openHolidays])
      expect(await dates("KR", "2025-01-28", "2025-02-05", open)).toEqual(["01-28", "01-29", "01-30"]);
  });
});
