import { expect, onTestFinished, test, vi } from "vitest";
import { changed, dateOf, QUIET, salesOf, SETUPS, warehouse } from "./support.js";

test.each([
  ["the same stores", false],
  ["new stores", true],
])("30 clean heavy-tailed nights with %s send at most three alerts, and nothing flaps", async (_, newStores) => {
  const { night, hook } = await warehouse(SETUPS["with a state"]);
  const seed = Number(process.env.SEED ?? 1);
  for (let n = 1; n <= 30; n++)
    expect((await night(n, salesOf(n, { seed, heavy: true, newStores }))).changes?.resolved).toBe(0);
  expect(hook.got.length).toBeLessThanOrEqual(3);
});

test("quiet weekends are no fault, but a Wednesday that is like one is", async () => {
  const { night } = await warehouse(SETUPS["with a state"]);
  const weekend = (n: number) => changed(salesOf(n, { each: 1 }), (y) => y - 10);
  for (let n = 1; n <= 23; n++)
    expect(await night(n, n % 7 === 6 || n % 7 === 0 ? weekend(n) : salesOf(n)), dateOf(n)).toMatchObject(QUIET);
  expect((await night(24, weekend(24))).alerted).toEqual([[dateOf(24)]]);
});

test("a night when nothing comes is a finding under staleAfter, but a weekend without loads is not", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const { night, run } = await warehouse({ ...SETUPS["with a state"], staleAfter: "36h" });
  const on = (n: number) => vi.setSystemTime(`${dateOf(n)}T02:00Z`);
  for (const n of [1, 2, 3, 4, 5, 8, 9, 10, 11, 12]) {
    on(n);
    await night(n, salesOf(n));
  }
  on(14);
  expect(await run()).toMatchObject(QUIET);
  on(16);
  expect(await run()).toMatchObject({ code: 1, found: ["stale missing"], alerted: [["stale"]] });
  on(17);
  expect(await run()).toMatchObject({ code: 1, alerted: [] });
  expect((await night(15, salesOf(15))).found).toEqual([]);
});

test("a resolution alone alerts only when asked to", async () => {
  const { backfill, night } = await warehouse({ time: "day", alertOnResolved: true });
  await backfill(5);
  await night(
    6,
    changed(salesOf(6), () => 9999, "s1"),
  );
  expect((await night(6, salesOf(6))).alerted).toEqual([[]]);
});
