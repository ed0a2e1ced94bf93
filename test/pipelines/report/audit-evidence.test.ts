import { join } from "node:path";
import { expect, test } from "vitest";
import { check, type CheckOptions } from "../../../pipelines/check.js";
import { scratch } from "../../support/index.js";
import { AUDIT, dataOf, monthOf, sales, salesFile, spoiltSales, type Sale } from "./support.js";

async function audited(rows: Sale[], options: Partial<CheckOptions> = {}) {
  const folder = scratch();
  const out = join(folder, "report.html");
  const { records } = await check(salesFile(folder, rows), { ...AUDIT, ...options, out });
  const evidence = dataOf(out).sections[0].evidence!;
  const unit = (id: string) => evidence.listed.find(({ record }) => record.id === id)!;
  return { records, evidence, audit: evidence.audit!, unit };
}

test("a picture holds the stored values of its column, with exactly the spoilt rows suspect", async () => {
  const rows = spoiltSales();
  const { evidence, audit, unit } = await audited(rows);
  const points = (column: "sales" | "price", wanted: (row: Sale) => boolean) =>
    rows.flatMap((row, i) => (wanted(row) ? [[row.month.getTime() / 86_400_000, row[column], i + 1]] : []));
  expect(evidence.listed.map(({ record }) => record.id).sort()).toEqual([
    "2020-09-01",
    "2021-02-01",
    "s11",
    "s3",
    "s8",
  ]);
  expect(audit.columns.map(({ name }) => name)).toEqual(["sales", "price"]);
  expect(unit("s3").picture!.suspect).toEqual(points("sales", (row) => row.store === "s3" && row.sales < 100));
  expect(unit("s8").picture).toMatchObject({ column: 1, suspect: points("price", ({ price }) => price > 100) });
  expect(unit("2020-09-01").picture!.suspect).toEqual(points("sales", (row) => monthOf(row) === "2020-09"));
  for (const { fileRow, value, cluster } of unit("2020-09-01").picture!.table)
    expect(rows[fileRow - 1]).toMatchObject({ sales: value, store: cluster });
  expect(unit("2020-09-01").picture!.table).toHaveLength(80);

  // Neither a flagged store nor the scaled load is among the peers.
  const peers = audit.columns[0].peers.flat().map(([, value]) => value);
  expect([Math.min(...peers) > 1000, Math.max(...peers) < 100_000]).toEqual([true, true]);
  expect(audit.periods.rows).toEqual(Array.from({ length: 24 }, (_, t) => (t === 13 ? 160 : 80)));
  const first = rows.flatMap((row) => (monthOf(row) === "2020-01" ? row.sales : [])).sort((a, b) => a - b);
  expect(audit.columns[0].bands[0]![1]).toBe((first[39] + first[40]) / 2);
  expect(evidence.pValues).toEqual([]);
});

test("omitRows keeps stored values out of the report, and leaves the records alone", async () => {
  const { records, evidence, audit, unit } = await audited(spoiltSales(), { omitRows: true });
  expect(unit("s3").record.finding!.message).toBe(
    "store s3: sales is too low in 6 rows, from 2021-07-01 to 2021-12-01.",
  );
  expect(unit("s11").record.finding!.message).toBe(
    "store s11: sales looks like a placeholder in 1 row, at 2020-05-01.",
  );
  expect(audit.columns).toEqual([]);
  const values = records.flatMap(({ finding }) => finding!.examples.flatMap(({ value }) => value ?? []));
  expect(values).toEqual(expect.arrayContaining([4321.5, 99_999_999]));
  const numbers = new Set(
    JSON.stringify(evidence)
      .replace(/(?<=\d),(?=\d{3}\b)/g, "")
      .match(/\d+(\.\d+)?/g),
  );
  expect(values.filter((value) => numbers.has(String(value)))).toEqual([]);
  expect(evidence.listed.filter(({ picture, record }) => picture ?? record.finding!.factor)).toEqual([]);
});

test("the evidence does not grow with the data, or depend on the threads", async () => {
  const spoilt = (stores: number) =>
    sales(stores).map((row) => (monthOf(row) === "2020-09" ? { ...row, sales: row.sales * 100 } : row));
  const [small, large, threaded] = [
    await audited(spoilt(600)),
    await audited(spoilt(2400), { threads: 1 }),
    await audited(spoilt(2400), { threads: 2 }),
  ];
  const { picture } = large.unit("2020-09-01");
  expect([picture!.suspect.length, picture!.table.length, picture!.isThinned]).toEqual([300, 100, true]);
  expect(JSON.stringify(large.audit).length).toBeLessThan(1.2 * JSON.stringify(small.audit).length);
  expect(threaded.audit).toEqual(large.audit);
  expect(threaded.unit("2020-09-01").picture!.suspect).toEqual(picture!.suspect);
});
