// Each story is a run of nights, and ends in the right finding, exit code and alert.
import { describe, expect, test } from "vitest";
import { changed, dateOf, QUIET, salesOf, SETUPS, warehouse } from "./support.js";

describe.each(Object.entries(SETUPS))("%s", (name, setup) => {
  test("five new rows that are 8 standard deviations off are found, stay found, and resolve when corrected", async () => {
    const { backfill, night, load, run } = await warehouse(setup);
    const heavy = (n: number) => salesOf(n, { heavy: true });
    expect(await backfill(29, heavy)).toMatchObject(QUIET);
    // With a time, a store's thirty days are a series, and one day of a series is a spike.
    const found = [`s7 ${/no time/.test(name) ? "step" : "spike"}`];
    const bad = await night(
      30,
      changed(heavy(30), (y) => y + 8, "s7"),
    );
    expect(bad).toMatchObject({ code: 1, found, alerted: [["s7"]] });
    expect(bad.records[0].finding.rows).toBe(5);
    expect(bad.records[0].finding.shift).toBeCloseTo(8, -0.5);
    expect(await night(31, heavy(31))).toMatchObject({ code: 1, found, alerted: [] });
    load(30, heavy(30));
    expect(await run()).toMatchObject({ ...QUIET, changes: { resolved: 1 } });
  });

  test("a load in cents is one finding, and stays out of the fit that judges the next", async () => {
    const { backfill, night, periodOf } = await warehouse(setup);
    await backfill(10);
    const first = periodOf(11);
    const bad = await night(
      11,
      changed(salesOf(11), (y) => 100 * y),
    );
    expect(bad).toMatchObject({ code: 1, found: [`${first} scaled`], alerted: [[first]] });
    expect(bad.records[0].finding.factor / 100).toBeCloseTo(1, 1);
    const next = await night(
      12,
      changed(salesOf(12), (y) => y + 8, "s3"),
    );
    expect(next).toMatchObject({ found: [`${first} scaled`, "s3 step"], alerted: [["s3"]] });
    expect(next.summary.coefficients.x).toBeCloseTo(2, 0);
    expect(next.summary.audit.suspectRows).toBe(155);
  });

  test("a lasting change that is acknowledged becomes the new normal", async () => {
    const { backfill, night, periodOf, ack } = await warehouse(setup);
    await backfill(10);
    const cents = (n: number) => changed(salesOf(n), (y) => 100 * y);
    await night(11, cents(11));
    expect((await night(12, cents(12))).alerted).toEqual([[periodOf(12)]]);
    await ack(periodOf(11));
    for (const n of [13, 14]) expect(await night(n, cents(n))).toMatchObject({ code: 0, alerted: [] });
    expect(
      (
        await night(
          15,
          changed(cents(15), (y) => y + 800, "s3"),
        )
      ).alerted,
    ).toEqual([["s3"]]);
    expect((await night(16, salesOf(16))).alerted).toEqual([[periodOf(16)]]);
  });

  test("an acknowledged day that does not last leaves the normal as it was", async () => {
    const { backfill, night, periodOf, ack } = await warehouse(setup);
    await backfill(10);
    await night(
      11,
      changed(salesOf(11), (y) => 3 * y),
    );
    await ack(periodOf(11));
    expect(await night(12, salesOf(12))).toMatchObject({ code: 0, alerted: [] });
    expect(
      (
        await night(
          13,
          changed(salesOf(13), (y) => 3 * y),
        )
      ).alerted,
    ).toEqual([[periodOf(13)]]);
  });

  test("an acknowledgement does not cover a much worse fault, which hides no other", async () => {
    const { backfill, night, ack, history } = await warehouse(setup);
    await backfill(10);
    await night(
      11,
      changed(salesOf(11), (y) => y + 8, "s7"),
    );
    await ack("s7");
    expect(history.acknowledgements("sales")[0].madeBy).toMatch(/\w/);
    const worse = (n: number) => changed(salesOf(n), (y) => 1000 * y, "s7");
    expect(await night(12, worse(12))).toMatchObject({ code: 1, found: ["s7 step"], alerted: [["s7"]] });
    expect(history.acknowledgements("sales")).toEqual([]);
    const both = await night(
      13,
      changed(worse(13), (y) => y - 8, "s9"),
    );
    expect(both).toMatchObject({ found: ["s7 step", "s9 step"], alerted: [["s9"]] });
    expect(both.records.find(({ id }: any) => id === "s7").finding.rows).toBe(10);
  });

  test("a store's acknowledged new level is its normal", async () => {
    const { backfill, night, ack } = await warehouse(setup);
    await backfill(10);
    const grown = (n: number) => changed(salesOf(n), (y) => y + 30, "s7");
    await night(11, grown(11));
    await ack("s7");
    for (const n of [12, 13, 14]) expect(await night(n, grown(n))).toMatchObject({ code: 0, alerted: [] });
    expect(
      (
        await night(
          15,
          changed(grown(15), (y) => 1000 * y, "s7"),
        )
      ).alerted,
    ).toEqual([["s7"]]);
  });

  test.each([
    ["blank in every row", (n: number) => changed(salesOf(n), () => ""), "missing"],
    [
      "blank in a third of its rows",
      (n: number) => salesOf(n).map((row, i) => (i % 3 ? row : { ...row, y: "" })),
      "missing",
    ],
    ["a fifth of the usual size", (n: number) => salesOf(n).slice(0, 30), "missing"],
    ["loaded twice", (n: number) => [...salesOf(n), ...salesOf(n)], "duplicated"],
  ])("a night that is %s fails until it is loaded again", async (_, spoilt, pattern) => {
    const { backfill, night, periodOf } = await warehouse(setup);
    await backfill(9);
    const found = [`${periodOf(10)} ${pattern}`];
    expect(await night(10, spoilt(10))).toMatchObject({ code: 1, found, alerted: [[periodOf(10)]] });
    expect(await night(11, salesOf(11))).toMatchObject({ code: 1, found, alerted: [] });
    expect(await night(10, salesOf(10))).toMatchObject(QUIET);
  });
});

test("a load is judged on the second night, and where its clusters are all new", async () => {
  const fresh = (n: number) => salesOf(n, { newStores: true });
  const early = await warehouse(SETUPS["with a state"]);
  await early.backfill(1);
  expect(
    (
      await early.night(
        2,
        changed(salesOf(2), (y) => 100 * y),
      )
    ).found,
  ).toEqual([`${dateOf(2)} scaled`]);
  const { backfill, night } = await warehouse(SETUPS["with a state"]);
  await backfill(15, fresh);
  expect(
    (
      await night(
        16,
        changed(fresh(16), (y) => y + 6),
      )
    ).found,
  ).toEqual([`${dateOf(16)} scaled`]);
});

test("rows that are appended to one file are loads too", async () => {
  const { night } = await warehouse({}, { oneFile: true });
  for (const n of [1, 2, 3]) expect(await night(n, salesOf(n))).toMatchObject(QUIET);
  expect(
    (
      await night(
        4,
        changed(salesOf(4), (y) => y / 1000),
      )
    ).found,
  ).toEqual(["all.csv from row 451 scaled"]);
});

test("old rows that are spoilt in place are judged again", async () => {
  const { backfill, night } = await warehouse(SETUPS["with a state"]);
  await backfill(10);
  const spoilt = await night(
    4,
    changed(salesOf(4), () => 9999, "s2"),
  );
  expect(spoilt).toMatchObject({ found: ["s2 fill"], summary: { state: { mode: "rebuilt" } } });
});

test("each segment has a memory of its own", async () => {
  const { backfill, night } = await warehouse({ time: "day", by: "region" });
  const regions = (rows: any[]) => rows.map((row, i) => ({ ...row, region: i < 75 ? "north" : "south" }));
  await backfill(8, (n) => regions(salesOf(n)));
  expect((await night(9, regions(changed(salesOf(9), (y) => y + 9, "s20")))).alerted).toEqual([["s20"]]);
  const next = await night(10, regions(salesOf(10)));
  expect(next).toMatchObject({ alerted: [], records: [{ id: "s20", segment: "south" }] });
});
