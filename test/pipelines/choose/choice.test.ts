import { describe, expect, test } from "vitest";
import { audit } from "../../../pipelines/index.js";
import { random } from "../../support/index.js";
import { chosen, shops, SHOPS_MODEL, type Row } from "./shops.js";

const rows = shops();
const spoilt = (isBad: (row: Row) => boolean, value: (sales: number) => number): Row[] =>
  rows.map((row) => (isBad(row) ? { ...row, sales: value(row.sales) } : row));
const numbered = (table: Row[]): Row[] => table.map((row, k) => ({ n: k + 1, ...row }));

describe("the cluster and the time", () => {
  const orders = {
    "by cluster": (table: Row[]) => table,
    "by time": (table: Row[]) => table.toSorted((a, b) => a.month - b.month),
    shuffled: (table: Row[]) => random(2).shuffled(table),
  };
  const cases = Object.entries(orders).flatMap(([order, arrange]) =>
    [
      [60, 12],
      [12, 80],
      [300, 3],
    ].map(([count, months]) => ({ order, arrange, count, months })),
  );
  test.each(cases)("come from the values of $count x $months rows, $order", async ({ arrange, count, months }) => {
    const table = numbered(
      arrange(shops(count, months)).map((row) => ({ a: row.month, b: row.price, c: row.shop, d: row.sales })),
    );
    expect(await chosen(table, { response: "d" })).toMatchObject({
      cluster: "c",
      time: "a",
      leftOut: [{ column: "n", reason: "a row counter" }],
    });
  });

  test("are the finer of nested columns, and the year rather than the age", async () => {
    const table = rows.map(({ shop, month, sales }) => ({
      a: `r${shop % 10}`,
      b: month + ((shop * 7) % 31),
      c: month,
      shop,
      sales,
    }));
    expect(await chosen(table)).toMatchObject({ cluster: "shop", time: "c" });
  });

  test.each(["by cluster", "by time"] as const)(
    "are not judged by the head of a large table, %s",
    async (order) => {
      const table = orders[order](order === "by time" ? shops(110_000, 3) : shops(30_000, 8));
      expect(await chosen(numbered(table))).toMatchObject(SHOPS_MODEL);
    },
    120_000,
  );

  test("may be absent", async () => {
    const choice = await chosen(rows.map(({ price, sales }) => ({ price, sales })));
    expect(choice).toMatchObject({
      cluster: undefined,
      time: undefined,
      sentence: expect.stringContaining("each row"),
    });
  });

  test("are overruled, as is the family", async () => {
    const table = rows.map((row) => ({ ...row, region: `r${row.shop % 10}`, day: row.month ** 2 }));
    const given = { cluster: "region", time: "day", family: "gamma" };
    expect(await chosen(table, given)).toMatchObject({ ...given, formula: expect.stringMatching(/^sales ~/) });
  });

  test("a month may be text, and names its period", async () => {
    const table = spoilt(
      (row) => row.month === 7,
      (sales) => 100 * sales,
    ).map((row) => ({ ...row, month: `2014-${String(row.month).padStart(2, "0")}` }));
    const { choice, records } = await audit(table, { response: "sales" });
    expect(choice?.time).toBe("month");
    expect(records).toMatchObject([{ scope: "period", id: expect.stringMatching(/^2014-07/) }]);
  });
});

describe("the response", () => {
  const { normal, uniform } = random(3);
  test.each<[string, (row: Row) => unknown, string, string]>([
    ["a logarithm", (row) => Math.log(row.sales), "gaussian", "sales ~"],
    ["a signed amount", () => normal(), "gaussian", "sales ~"],
    ["a whole amount", (row) => Math.round(row.sales), "gaussian", "log(sales) ~"],
    ["an amount with zeros", (row) => (uniform() < 0.1 ? 0 : row.sales ** 2 / 1e5), "gaussian", "log1p(sales) ~"],
    ["a count", (row) => Math.floor((row.sales / 400) * -Math.log(uniform())), "poisson", "sales ~"],
    ["a rating", () => 1 + Math.floor(5 * uniform()), "gaussian", "sales ~"],
    ["an answer", () => (uniform() < 0.3 ? "yes" : "no"), "binomial", "sales ~"],
    ["one of two texts", () => (uniform() < 0.3 ? "won" : "lost"), "binomial", "I(sales == 'won') ~"],
  ])("may be %s", async (_, value, family, start) => {
    const { choice, summary } = await audit(
      rows.map((row) => ({ ...row, sales: value(row) })),
      { response: "sales" },
    );
    expect([choice?.family, choice?.formula.slice(0, start.length), choice?.cluster]).toEqual([family, start, "shop"]);
    expect(summary.flagged).toBeLessThanOrEqual(2);
  });

  test("may curve, and have a slope for each cluster", async () => {
    const table = rows.map((row) => ({
      ...row,
      sales: Math.log(row.sales) - 0.03 * (row.month - 6) ** 2 + 0.1 * Math.sin(row.shop ** 2) * row.month,
    }));
    expect((await chosen(table)).formula).toMatch(/month \+ I\(month\^2\).*\(month \| shop\)/);
  });

  test.each([
    [() => 1, /same value/],
    [() => null, /is empty/],
    [(row: Row) => `text ${row.shop}`, /holds text/],
  ])("is refused if no model suits it (%#)", async (value, message) => {
    await expect(chosen(rows.map((row) => ({ ...row, sales: value(row) })))).rejects.toThrow(message);
  });
});

describe("a fault", () => {
  const isRow = (row: Row) => row.shop === 107 && row.month === 5;
  const faults: [string, Row[], string][] = [
    [
      "a cluster times 100",
      spoilt(
        (row) => row.shop === 107,
        (sales) => 100 * sales,
      ),
      "107",
    ],
    [
      "a period times 100",
      spoilt(
        (row) => row.month === 12,
        (sales) => 100 * sales,
      ),
      "12",
    ],
    ["a fill of 99999", spoilt(isRow, () => 99_999), "107"],
    ["a fill of -1", spoilt(isRow, () => -1), "107"],
    [
      "duplicated rows",
      [
        ...rows,
        ...Array(9)
          .fill(rows.filter((row) => row.shop === 107))
          .flat(),
      ],
      "107",
    ],
  ];
  test.each(faults)("changes no choice, and is found despite copies of the response: %s", async (_, table, id) => {
    const sizeOf = (shop: number) => 1 + ((shop * 7) % 13);
    const meanOf = (shop: number) =>
      table.filter((row) => row.shop === shop).reduce((sum, row, _, all) => sum + row.sales / all.length, 0);
    const withCopies = table.map((row) => ({
      ...row,
      cents: Math.round(100 * row.sales),
      perHead: row.sales / sizeOf(row.shop),
      band: row.sales > 1200 ? "high" : "low",
      average: meanOf(row.shop),
    }));
    const { choice, records } = await audit(numbered(withCopies), { response: "sales" });
    expect(choice).toMatchObject(SHOPS_MODEL);
    expect(records.map((record) => record.id)).toEqual([id]);
  });

  test("that fills a whole period with -1 does not stop the audit", async () => {
    const { records } = await audit(
      spoilt(
        (row) => row.month === 4,
        () => -1,
      ),
      { response: "sales" },
    );
    expect(records).toMatchObject([{ scope: "period", id: "4" }]);
  });
});

describe("predictors", () => {
  test("leave out what cannot help", async () => {
    const table = rows.map((row, k) => ({
      ...row,
      one: 1,
      note: `note ${k}`,
      rare: k % 9 ? null : k,
      tags: [k],
      name: `shop ${row.shop}`,
    }));
    const choice = await chosen(table);
    expect(choice.formula).toMatch(/^log\(sales\) ~ month \+ price \+ \(1 \| (shop|name)\)$/);
    expect(choice.leftOut.map(({ column }) => column)).toEqual(expect.arrayContaining(["one", "note", "rare", "tags"]));
  });

  test("do not multiply to the response", async () => {
    const { normal } = random(4);
    const table = rows.map(({ shop, month, sales: units }) => {
      const price = Math.exp(2 + 0.6 * normal());
      return { shop, month, price, units, sales: price * units };
    });
    expect((await chosen(table)).formula).not.toMatch(/price.*units/);
  });

  test("come from the rows that meet --where", async () => {
    const table = [
      ...rows.map((row) => ({ ...row, land: "a" })),
      ...shops(60, 12, 2).map((row) => ({ ...row, sales: -row.sales, land: "b" })),
    ];
    expect(await chosen(table, { where: "land = 'a'" })).toMatchObject(SHOPS_MODEL);
  });
});
