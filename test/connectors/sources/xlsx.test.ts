import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { openSource } from "../../../connectors/index.js";
import { failure, label, read, scratch, value } from "../helpers.js";

const { write, path } = scratch();
// ExcelJS wrote these files, and fixtures/write-workbooks.cjs gives their values.
const book = (year = 1900) => fileURLToPath(new URL(`fixtures/book-${year}.xlsx`, import.meta.url));

it.each([1900, 1904])("reads stored values between a title and a total, with dates counted from %i", async (year) => {
  const requests = [label("store"), ...["day", "price", "share", "open"].map(value)];
  const { columns, types } = await read(openSource(book(year), { sheet: "2023" }), requests);
  expect(types).toEqual(["text", "time", "number", "number", "boolean"]);
  expect(columns).toEqual([
    ["007", 'Besançon, "Est"'],
    [19753, Date.parse("2024-02-29T10:10:00Z") / 86_400e3],
    [1.234, 2],
    [0.125, null],
    [1, 0],
  ]);
});

it("chooses a sheet by name, by number or by its columns, and never by chance", async () => {
  const price = async (sheet?: string, ...more: string[]) =>
    (await read(openSource(book(), { sheet }), ["price", ...more].map(value))).columns[0][0];
  expect([await price("later"), await price("3"), await price(undefined, "only Later")]).toEqual([
    101.234, 101.234, 101.234,
  ]);
  await expect(price()).rejects.toMatchObject(failure("AMBIGUOUS_INPUT", /"2023", "Later".*--sheet/));
  await expect(price("Latre")).rejects.toMatchObject(failure("BAD_OPTION", 'Did you mean "Later"'));
});

it("names a workbook that is cut short, and refuses a sheet of what has none", async () => {
  const cut = openSource(write("cut.xlsx", readFileSync(book()).subarray(0, 3000)));
  await expect(read(cut, [value("x")])).rejects.toMatchObject(failure("UNREADABLE_INPUT", "cut.xlsx"));
  const csv = openSource(write("a.csv", "x\n1\n"), { sheet: "1" });
  await expect(read(csv, [value("x")])).rejects.toMatchObject(failure("BAD_OPTION", "--sheet"));
});

it("skips a workbook that lies beside other data", async () => {
  write("folder/a.csv", "price\n1\n");
  write("folder/about.xlsx", readFileSync(book()));
  const { columns, warnings } = await read(openSource(path("folder")), [value("price")]);
  expect([columns, warnings]).toEqual([[[1]], [expect.stringContaining("about.xlsx")]]);
});
