import { join } from "node:path";
import { expect, test } from "vitest";
import { audit, type AuditOptions } from "../../../pipelines/audit/index.js";
import { random, scratch } from "../../support/index.js";
import { dataOf, dayAt, spoiltReadings, tableFile } from "./support.js";

async function audited(rows: object[], options: AuditOptions = {}) {
  const folder = scratch();
  const out = join(folder, "report.html");
  const { records } = await audit(tableFile(folder, rows), { threads: 1, ...options, out });
  const evidence = dataOf(out).sections[0].evidence!;
  const unit = (id: string) => evidence.listed.find(({ record }) => record.id === id)!;
  return { records, evidence, unit, picture: (id: string) => unit(id).picture! };
}
const daysOf = (day: string) => Date.parse(day) / 86_400_000;

test("a picture holds its series' stored values, with exactly the spoilt rows suspect", async () => {
  const rows = spoiltReadings();
  const { records, evidence, picture } = await audited(rows);
  expect(evidence.listed.map(({ record }) => record.id)).toEqual(["US/s5", "country=JP", "DE/s1", "US/s2"]);
  expect(evidence.listed.map(({ record }) => record)).toEqual(records);
  expect(evidence.audit!.columns.map(({ name }) => name)).toEqual(["orders", "visits"]);

  const row = rows.findIndex(({ visits }) => visits === 7_654_321) + 1;
  expect(picture("US/s2")).toMatchObject({ column: 1, suspect: [[daysOf(dayAt(20)), 7_654_321, row]] });
  expect(picture("US/s2").sound).toHaveLength(99);
  for (const [time, visits, number] of picture("US/s2").sound)
    expect(rows[number - 1]).toMatchObject({ country: "US", shop: "s2", visits, day: dayAt(time - daysOf(dayAt(0))) });
  expect(new Set(picture("DE/s1").suspect.map(([, value]) => value))).toEqual(new Set([3612.34]));

  // A segment draws one of its series, and lists the rows of all.
  const { series, suspect, table } = picture("country=JP");
  expect([series!.key, suspect.length, table.length]).toEqual(["JP/s0", 1, 6]);
  for (const { fileRow, value, cluster } of table)
    expect(rows[fileRow - 1]).toMatchObject({ orders: value, shop: cluster!.slice(3) });
  expect(evidence.audit!.periods.rows).toEqual(Array.from({ length: 100 }, (_, t) => (t < 95 ? 18 : 17)));
});

test("with a model too, a segment's picture is of one of its series", async () => {
  const { picture } = await audited(spoiltReadings(), { response: "orders" });
  const { member, suspect, sound } = picture("country=JP");
  expect([member, suspect.length, sound.length]).toEqual(["JP/s0", 1, 99]);
});

test.each([undefined, "orders"])("omitRows leaves no stored value, with the response %s", async (response) => {
  const { records, evidence, unit } = await audited(spoiltReadings(), { omitRows: true, response });
  // Its first fault has no values, and its second has.
  expect(records.find(({ id }) => id === "US/s5")!.finding!.message).toMatch(/no row.*Also, orders/);
  expect(unit("US/s5").record.finding!.message).toMatch(/US\/s5: rows are missing, from 2024-01-11 to 2024-04-09\.$/);
  expect(unit("DE/s1").record.finding!.message).toMatch(/DE\/s1: orders is stuck at one value in \d+ rows, from/);
  expect(unit("country=JP").record.finding!.message).toBe("country=JP: orders is too high in 6 rows, at 2024-03-21.");
  expect(JSON.stringify(evidence)).not.toMatch(/654,?321|3,?612\.34/);
  expect(evidence.audit!.columns).toEqual([]);
  expect(evidence.listed.filter(({ picture }) => picture)).toEqual([]);
});

test("a long series is drawn around its finding, and its periods are thinned", async () => {
  const { normal } = random(1);
  const rows = Array.from({ length: 5000 }, (_, t) => ({ day: dayAt(t), load: t === 3001 ? 5000 : 100 + normal() }));
  const { evidence, picture } = await audited(rows);
  const { suspect, sound, isThinned, series } = picture(dayAt(3001));
  expect([suspect.length, sound.length, isThinned, series!.key]).toEqual([1, 299, false, null]);
  expect([sound[0][2], sound.at(-1)![2]]).toEqual([2852, 3151]);
  const { starts, flagged } = evidence.audit!.periods;
  expect(starts.length).toBeLessThanOrEqual(2001);
  expect(flagged.map(({ position }) => starts[position])).toEqual([daysOf(dayAt(3001))]);
});

test("where a period has many rows, they are sampled, and a short load is drawn as a count", async () => {
  const { uniform, integer } = random(2);
  const sizes = Array.from({ length: 60 }, (_, t) => (t === 40 ? 20 : integer(390, 410)));
  const rows = sizes.flatMap((size, t) =>
    Array.from({ length: size }, () => ({ day: dayAt(t), amount: (20 + 10 * uniform()) * (t === 50 ? 100 : 1) })),
  );
  const { picture } = await audited(rows);
  const { suspect, sound, table, isThinned } = picture(dayAt(50));
  expect([suspect.length, sound.length, table.length, isThinned]).toEqual([300, 300, 100, true]);
  expect(picture(dayAt(40)).series!.counts!.map(([, size]) => size)).toEqual(sizes);
});
