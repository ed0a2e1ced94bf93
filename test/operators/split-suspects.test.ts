import { tableFromJSON } from "apache-arrow";
import { existsSync, readdirSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { firstValueFrom, lastValueFrom, NEVER, of, startWith, tap, throwError, toArray } from "rxjs";
import { expect, test, vi } from "vitest";
import { localRuntime } from "../../pipelines/index.js";
import { SuspectRows } from "../../src/data/suspect-rows.js";
import { deliver, pull, splitSuspects, type RuntimeFactory } from "../../src/index.js";
import { MODEL, shops } from "../support/shops.js";

const { rows, spoilt } = shops(1);
const full = rows.map((row) => ({
  ...row,
  big: 2n ** 60n + BigInt(row.line),
  note: row.line % 3 ? `n${row.line}` : null,
  tags: [row.line],
  half: row.line % 2 === 0,
}));
const table = tableFromJSON(full);
const batches = [0, 101, 333].map((from, k, all) => table.slice(from, all[k + 1]));

/** A runtime that keeps nothing in memory, and the folder of its files. */
function spilling() {
  const run = { folder: "" };
  const runtime: RuntimeFactory = (signal) => {
    const made = localRuntime({ memory: 0, threads: 1 })(signal);
    run.folder = made.temporaryFolder();
    return made;
  };
  return Object.assign(run, { runtime });
}

test.each([undefined, "half"])("emits every row once, in order, with its finding (by %s)", async (by) => {
  const run = spilling();
  const onSummary = vi.fn();
  const parts = await lastValueFrom(
    pull(batches).pipe(splitSuspects({ ...MODEL, by, runtime: run.runtime, onSummary }), toArray()),
  );
  const out = parts.flatMap(({ batch }) => batch.toArray().map((row) => ({ ...row.toJSON(), tags: [...row.tags] })));
  expect(out).toEqual(full);
  for (const { batch, firstRow } of parts) expect(batch.get(0)!.line).toBe(firstRow);
  const suspect = parts.filter((part) => part.suspect);
  expect(suspect.map(({ firstRow }) => firstRow)).toEqual(expect.arrayContaining(spoilt));
  for (const { batch, record } of suspect) expect(record.id).toBe(batch.get(0)!.shop);
  expect(onSummary).toHaveBeenCalledExactlyOnceWith(expect.anything(), expect.arrayContaining([suspect[0].record]));
  expect(existsSync(run.folder)).toBe(false);
});

test("a period's rows carry the period's record", async () => {
  const shifted = tableFromJSON(rows.map((row) => ({ ...row, y: row.day === 10 ? 100 * row.y : row.y })));
  const parts = await lastValueFrom(of(shifted).pipe(splitSuspects(MODEL), toArray()));
  const ofPeriod = parts.filter((part) => part.suspect && part.record.scope === "period");
  expect(ofPeriod.flatMap(({ batch }) => [...batch.getChild("day")!])).toEqual(new Array(40).fill(10));
});

test("waits for a slow consumer", async () => {
  let [emitted, written] = [0, 0];
  const write = async () => (await setTimeout(5), expect(emitted).toBe(++written));
  await lastValueFrom(
    pull(batches).pipe(
      splitSuspects(MODEL),
      tap(() => emitted++),
      deliver(write, { batchSize: 1 }),
    ),
  );
  expect(written).toBeGreaterThan(5);
});

test("removes its files when the subscriber leaves, while it reads or while it emits", async () => {
  const run = spilling();
  const split = splitSuspects({ ...MODEL, runtime: run.runtime });
  const subscription = NEVER.pipe(startWith(table), split).subscribe();
  await vi.waitFor(() => expect(readdirSync(run.folder)).not.toEqual([]));
  subscription.unsubscribe();
  await vi.waitFor(() => expect(existsSync(run.folder)).toBe(false));
  await firstValueFrom(of(table).pipe(split));
  await vi.waitFor(() => expect(existsSync(run.folder)).toBe(false));
});

test("passes on errors, and refuses rows and other rules", async () => {
  const outcome = (source: any, options = {}) => lastValueFrom(source.pipe(splitSuspects({ ...MODEL, ...options })));
  await expect(outcome(throwError(() => new Error("lost")))).rejects.toThrow("lost");
  await expect(outcome(of(rows))).rejects.toThrow("takes Arrow record batches");
  await expect(outcome(of(table), { rule: "fdr" })).rejects.toThrow("needs the rule audit");
});

test("a row in two findings belongs to the first", () => {
  const [first, second] = [{ rows: Float64Array.of(3, 4, 9) }, { rows: Float64Array.of(4, 5, 7) }];
  expect([...new SuspectRows([first, second]).stretches(2, 6)]).toEqual([
    { from: 0, to: 2, finding: first },
    { from: 2, to: 3, finding: second },
    { from: 3, to: 4 },
    { from: 4, to: 5, finding: second },
    { from: 5, to: 6 },
  ]);
});
