import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ReportData } from "../../../pipelines/report/format.js";
import { Random } from "../../../src/numerics/random.js";

export const FORMULA = "y ~ t + (1 | site)";

/** Sound clusters of `size` rows, and one for each of `bad`, whose last row is `61 + its place` too high. */
export function visits(clusters: number, bad: string[] = [], size = 6) {
  const random = new Random(1, "visits");
  return [...Array.from({ length: clusters }, (_, i) => `s${i}`), ...bad].flatMap((site, i) => {
    const level = random.normal();
    return Array.from({ length: size }, (_, t) => ({
      site,
      t,
      arm: `arm${i % 2}`,
      y: 10 + t + level + 4 * random.normal() + (i >= clusters && t === size - 1 ? 61 + i - clusters : 0),
    }));
  });
}

export const dataOf = (path: string): ReportData =>
  JSON.parse(/id="data">(.*?)<\/script>/s.exec(readFileSync(path, "utf8"))![1]);

export const AUDIT = { formula: "log(sales) ~ price + (1 | store)", time: "month", rule: "audit" } as const;
export type Sale = { store: string; month: Date; region: string; price: number; sales: number };
export const monthOf = ({ month }: Sale) => month.toISOString().slice(0, 7);

/** Sound sales of about 20,000, for 24 months from January 2020. */
export function sales(stores: number): Sale[] {
  const random = new Random(2, "sales");
  return Array.from({ length: stores }, (_, i) => {
    const level = 0.3 * random.normal();
    return Array.from({ length: 24 }, (_, t) => {
      const price = Number((5 + random.normal() / 2).toFixed(3));
      const amount = Math.round(Math.exp(10.4 + level - 0.1 * price + 0.05 * random.normal()));
      return { store: `s${i}`, month: new Date(Date.UTC(2020, t)), region: `r${i % 2}`, price, sales: amount };
    });
  }).flat();
}

/** Sales with five faults: a step in the store `name`, a wild price, a placeholder, and a scaled and a doubled load. */
export function spoiltSales(name = "s3"): Sale[] {
  return sales(80).flatMap((sound) => {
    const [row, month] = [{ ...sound }, monthOf(sound)];
    if (row.store === "s3" && month >= "2021-07") row.sales /= 1000;
    if (row.store === "s3") row.store = name;
    if (row.store === "s8" && month === "2020-03") row.price = 4321.5;
    if (row.store === "s11" && month === "2020-05") row.sales = 99_999_999;
    if (month === "2020-09") row.sales *= 100;
    return month === "2021-02" ? [row, row] : [row];
  });
}

export type Reading = { day: string; country: string; shop: string; orders: number | null; visits: number };
export const dayAt = (t: number) => new Date(Date.UTC(2024, 0, 1 + t)).toISOString().slice(0, 10);

/** Sound daily series, for six shops in each of three countries. */
export function readings(days = 100): Reading[] {
  const random = new Random(3, "readings");
  const noisy = (level: number) => Number((level * Math.exp(0.03 * random.normal())).toFixed(2));
  return Array.from({ length: days * 18 }, (_, i) => ({
    day: dayAt(Math.floor(i / 18)),
    country: ["DE", "JP", "US"][i % 3],
    shop: `s${Math.floor(i / 3) % 6}`,
    orders: noisy(3000 + 200 * (i % 18)),
    visits: noisy(70_000),
  }));
}

/** Four faults, from the latest: a series that ends after a spike, a country's day, a stuck series and a spike. */
export const spoiltReadings = (): Reading[] =>
  readings().flatMap((row) => {
    const [key, { day }] = [`${row.country}/${row.shop}`, row];
    if (key === "US/s5" && day >= dayAt(95)) return [];
    if (key === "US/s5" && day === dayAt(10)) return { ...row, orders: 654_321 };
    if (row.country === "JP" && day === dayAt(80)) return { ...row, orders: row.orders! * 100 };
    if (key === "DE/s1" && day >= dayAt(50) && day < dayAt(60)) return { ...row, orders: 3612.34 };
    return key === "US/s2" && day === dayAt(20) ? { ...row, visits: 7_654_321 } : row;
  });

/** Writes any rows as `table.csv`, and gives its path. */
export function tableFile(folder: string, rows: object[]): string {
  const path = join(folder, "table.csv");
  writeFileSync(path, [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join()}\n`).join(""));
  return path;
}

/** Writes the rows as `sales.csv`, and gives its path. */
export function salesFile(folder: string, rows: Sale[]): string {
  const lines = rows.map(
    (row) => `"${row.store.replaceAll('"', '""')}",${monthOf(row)}-01,${row.region},${row.price},${row.sales}\n`,
  );
  const path = join(folder, "sales.csv");
  writeFileSync(path, `store,month,region,price,sales\n${lines.join("")}`);
  return path;
}
