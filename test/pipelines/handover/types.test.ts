import { tableFromIPC } from "apache-arrow";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { audit } from "../../../pipelines/index.js";
import { scratch } from "../../support/index.js";
import { csvOf, MODEL, shops } from "../../support/shops.js";
import { duck, placesIn, read, typedParquet } from "./support.js";

const typesOf = (path: string) => `SELECT column_name, column_type FROM (DESCRIBE FROM '${path}')`;
const textsOf = (from: string) => `SELECT COLUMNS(*)::VARCHAR FROM (FROM ${from} ORDER BY line)`;

test("Parquet to Parquet keeps every type and value", async () => {
  const folder = scratch();
  const { sql, path } = await typedParquet(folder);
  const { quarantine, clean } = placesIn(folder, "parquet");
  await audit(path, { ...MODEL, quarantine, clean });
  expect(await sql(typesOf(clean))).toEqual(await sql(typesOf(path)));
  const both = `(SELECT * EXCLUDE (undue_row, undue_id, undue_pattern) FROM '${quarantine}' UNION ALL FROM '${clean}')`;
  expect(await sql(textsOf(both))).toEqual(await sql(textsOf(`'${path}'`)));
});

test.each(["arrow", "arrows"])("every type and value comes back from .%s", async (extension) => {
  const folder = scratch();
  const { sql, path } = await typedParquet(folder);
  const [middle, back] = [join(folder, `middle.${extension}`), join(folder, "back.parquet")];
  await audit(path, { ...MODEL, clean: middle });
  const table = tableFromIPC(readFileSync(middle));
  const first = table.get(0)!;
  expect(first.big).toBe(9007199254740993n + first.line);
  expect(String(table.getChild("exact")!.type)).toBe("Timestamp<NANOSECOND>");
  await audit(middle, { ...MODEL, clean: back });
  expect(await sql(typesOf(back))).toEqual(await sql(typesOf(path)));
  const returned = await sql(textsOf(`'${back}'`));
  expect(returned.length).toBeGreaterThan(450);
  expect(returned).toEqual(await sql(textsOf(`'${path}' SEMI JOIN '${back}' USING (line)`)));
});

test("NDJSON and CSV have every digit, and text is guarded against spreadsheets", async () => {
  const folder = scratch();
  const { path } = await typedParquet(folder);
  const [ndjson, csv] = [join(folder, "a.ndjson"), join(folder, "a.csv")];
  await audit(path, { ...MODEL, clean: ndjson });
  await audit(path, { ...MODEL, clean: csv });
  expect(read(ndjson)[0]).toMatchObject({ line: 1, born: "1969-12-02", zoned: "2024-02-28T23:02:03.5Z", open: false });
  for (const part of [
    '"price":-12345678901234567890.0123',
    '{"id":9007199254740993,"on":["2020-01-01",null]',
    '"share":0.50',
  ])
    expect(readFileSync(ndjson, "utf8")).toContain(part);
  for (const part of [",-12345678901234567890.0123,", `,"'=1+1",`, ",2024-02-29T01:02:03.123456789,"])
    expect(readFileSync(csv, "utf8")).toContain(part);
});

test("a CSV column gets the plainest type that loses nothing", async () => {
  const folder = scratch();
  const columns = {
    whole: [["1", "NA", "9223372036854775807"], "BIGINT"],
    longer: [["1", "9223372036854775808"], "DECIMAL(19,0)"],
    real: [["1", "0.10000000000000001", "1e-5", "Inf"], "DOUBLE"],
    precise: [["1", "0.12345678901234567891"], "DECIMAL(21,20)"],
    zip: [["10115", "01067"], "VARCHAR"],
    country: [["DE", "NA"], "VARCHAR"],
    flag: [["TRUE", "false", ""], "BOOLEAN"],
    date: [["2024-02-29", ""], "DATE"],
    nodate: [["2024-02-29", "2023-02-29"], "VARCHAR"],
    moment: [["2024-02-29 10:00:00", "2024-02-29T10:00:00.25"], "TIMESTAMP"],
    zoned: [["2024-02-29T10:00:00Z", "2024-02-29T10:00:00+05:30"], "TIMESTAMP WITH TIME ZONE"],
  } as const;
  const cellsOf = (i: number) => Object.entries(columns).map(([name, [cells]]) => [name, cells[i % cells.length]]);
  writeFileSync(
    join(folder, "a.csv"),
    csvOf(shops(1).rows.map((row, i) => ({ ...row, ...Object.fromEntries(cellsOf(i)) }))),
  );
  const clean = join(folder, "clean.parquet");
  await audit(join(folder, "a.csv"), { ...MODEL, clean });
  const sql = await duck();
  expect((await sql(typesOf(clean))).slice(5)).toEqual(Object.entries(columns).map(([name, [, type]]) => [name, type]));
  expect(await sql(`SELECT country, zip, epoch(zoned) FROM '${clean}' WHERE line = 2`)).toEqual([
    ["NA", "01067", Date.parse("2024-02-29T04:30:00Z") / 1000],
  ]);
});

test.each(["ndjson", "csv", "parquet", "arrow"])("an empty quarantine is written as .%s", async (extension) => {
  const { rows, spoilt } = shops(1);
  const { quarantine } = placesIn(scratch(), extension);
  await audit(
    rows.filter(({ line }) => !spoilt.includes(line)),
    { formula: MODEL.formula, quarantine },
  );
  const names = [...Object.keys(rows[0]), "undue_row", "undue_id", "undue_pattern"];
  const bytes = readFileSync(quarantine);
  if (extension === "parquet") expect((await (await duck())(typesOf(quarantine))).map(([name]) => name)).toEqual(names);
  else if (extension === "arrow") expect(tableFromIPC(bytes).schema.names).toEqual(names);
  else expect(String(bytes)).toBe(extension === "csv" ? `${names.join()}\n` : "");
});

test("the input's own undue_row is kept under another name in the quarantine", async () => {
  const places = placesIn(scratch());
  await audit(
    shops(1).rows.map((row) => ({ ...row, undue_row: "old", undue_row_2: "older" })),
    { ...MODEL, ...places },
  );
  const [held] = read(places.quarantine);
  expect(held).toMatchObject({ undue_row: held.line, undue_row_2: "older", undue_row_3: "old" });
  expect(read(places.clean)[0]).toMatchObject({ undue_row: "old", undue_row_2: "older" });
});
