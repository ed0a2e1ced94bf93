import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { audit } from "../../../pipelines/index.js";
import { scratch } from "../../support/index.js";
import { PASSWORD, postgres } from "../../support/postgres.js";
import { MODEL, shops } from "../../support/shops.js";
import { duck, typedParquet } from "./support.js";

const { url, sql } = await postgres();
const { rows, spoilt } = shops(1);
const table = (name: string) => `${url}${url.includes("?") ? "&" : "?"}table=${encodeURIComponent(name)}`;
const count = async (name: string) => Number((await sql(`SELECT count(*) FROM ${name}`))[0].count);
const typesOf = (name: string) =>
  sql(
    "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 ORDER BY attnum",
    [name],
  );

await sql(
  `CREATE TABLE sales AS SELECT *, 9007199254740993 + line AS big, 1.50::numeric(12,2) AS price, line / 7.0 AS free,
     '2024-02-29 01:02:03.123456+02'::timestamptz AS zoned, '2024-02-29 01:02:03'::timestamp AS seen,
     DATE '2024-01-01' + line AS born, nullif(line % 3, 0) = 1 AS open, '\\x00ff'::bytea AS bytes, ''::varchar(9) AS blank,
     ARRAY['a b', NULL, 'NULL', 'q"\\'] AS tags, '{{1,2},{3,4}}'::int[] AS grid, '{t,f}'::bool[] AS flags,
     '{"n": 9007199254740993}'::jsonb AS doc, '1 mon 2 days'::interval AS span, E'\\\\.\\n' AS "a ""b""; --"
   FROM json_to_recordset($1) AS given (line int, shop text, day int, x float8, y float8)`.replace(
    "$1",
    `'${JSON.stringify(rows)}'`,
  ),
);

test("a query in random order is partitioned into two tables of the same types", async () => {
  const options = { ...MODEL, query: "SELECT * FROM sales ORDER BY random()", quarantine: url, clean: url };
  await audit(url, options);
  await sql("CREATE VIEW downstream AS SELECT * FROM undue_clean");
  await audit(url, options);
  const types = await typesOf("sales");
  expect(await typesOf("undue_clean")).toEqual(types);
  expect((await sql("SELECT line FROM undue_quarantine")).map(({ line }) => line)).toEqual(
    expect.arrayContaining(spoilt),
  );
  const names = types.map(({ attname }) => `"${attname.replaceAll('"', '""')}"`).join();
  expect(
    await sql(`SELECT t::text FROM (SELECT ${names} FROM undue_quarantine UNION ALL TABLE downstream) t ORDER BY line`),
  ).toEqual(await sql("SELECT t::text FROM sales t ORDER BY line"));
});

test.each(["parquet", "arrow"])("a table's types reach .%s", async (extension) => {
  const folder = scratch();
  const [first, clean] = [join(folder, `a.${extension}`), join(folder, "b.parquet")];
  await audit(url, { ...MODEL, table: "sales", clean: first });
  await audit(first, { ...MODEL, clean });
  const select =
    "big::TEXT, typeof(price), price::TEXT, epoch_us(zoned)::TEXT, typeof(born), tags, flags, grid, hex(bytes)";
  expect(await (await duck())(`SELECT ${select} FROM '${clean}' WHERE line = 1`)).toEqual([
    [
      "9007199254740994",
      "DECIMAL(12,2)",
      "1.50",
      `${Date.parse("2024-02-28T23:02:03Z") / 1000}123456`,
      "DATE",
      ["a b", null, "NULL", 'q"\\'],
      [true, false],
      "{{1,2},{3,4}}",
      "00FF",
    ],
  ]);
});

test("a Parquet file's types reach a table, which is kept from run to run", async () => {
  const { path } = await typedParquet(scratch());
  await audit(path, { ...MODEL, clean: table("typed") });
  await sql("CREATE VIEW of_typed AS SELECT * FROM typed");
  await audit(path, { ...MODEL, clean: table("typed") });
  expect(
    await sql("SELECT big, huge, price, exact, tags, nested->>'id' AS id, pairs FROM of_typed WHERE line = 2"),
  ).toEqual([
    {
      big: "9007199254740995",
      huge: "18446744073709551615",
      price: "-12345678901234567890.0123",
      exact: "2024-02-29T01:02:03.123456789",
      tags: ["a", null, 'q"{,\\'],
      id: "9007199254740993",
      pairs: { k: [2], none: null },
    },
  ]);
});

test("never replaces the input, or a table that it did not make", async () => {
  await audit(rows, { ...MODEL, clean: table("mine") });
  await sql("CREATE VIEW of_mine AS SELECT * FROM mine");
  await expect(audit(url, { ...MODEL, query: "TABLE of_mine", clean: table("mine") })).rejects.toThrow(
    "overwrite the input",
  );
  await expect(audit(rows, { ...MODEL, quarantine: table("same"), clean: table("public.same") })).rejects.toThrow(
    "same table",
  );
  const { message } = await audit(rows, { ...MODEL, clean: table("sales") }).catch((error) => error);
  expect(message).toContain("was not made by undue");
  expect(message).not.toContain(PASSWORD);
  expect(await count("sales")).toBe(rows.length);
});

test("a refused row or commit leaves both places as they were", async () => {
  const both = { ...MODEL, quarantine: table("held"), clean: table("kept") };
  await audit(rows, both);
  const before = [await sql("TABLE held"), await sql("TABLE kept")];
  const withNul = shops(2).rows.map((row) => ({ ...row, note: row.y < 100 ? "\0" : "" }));
  await expect(audit(withNul, both)).rejects.toMatchObject({ code: "DELIVERY_FAILED" });
  await sql("ALTER TABLE kept ADD UNIQUE (line) DEFERRABLE INITIALLY DEFERRED");
  const folder = scratch();
  const sameLines = rows.map((row) => ({ ...row, line: 1 }));
  await expect(audit(sameLines, { ...both, quarantine: join(folder, "held.csv") })).rejects.toThrow("duplicate key");
  expect(readdirSync(folder)).toEqual([]);
  expect([await sql("TABLE held"), await sql("TABLE kept")]).toEqual(before);
});
