import { tableFromJSON } from "apache-arrow";
import { Subject, lastValueFrom, take } from "rxjs";
import { expect, onTestFinished, test, vi } from "vitest";
import { deliver, pull, scoreLive } from "../../src/index.js";
import { OnlineRule } from "../../src/live/online-rule.js";
import { random } from "../support/index.js";
import { chunks, MIXED, run, stream } from "./support.js";

const flagged = (records: any[]) => records.filter((record) => record.flagged).map(({ id }) => id);

test("scores against a frozen fit equal least squares and the t test, done by hand", async () => {
  const options = { formula: "y ~ 0 + x", cluster: "g", alpha: 1e-9, all: true };
  // Twelve rows leave 11 degrees of freedom.
  const history = stream(1, 12).filter((_, i) => i % 4 === 0);
  const { checkpoint: fit } = await run([history], options);
  const fresh = stream(2, 30);
  const { records } = await run([fresh], { ...options, fit });
  const sum = (rows: any[], term: (row: any) => number) => rows.reduce((all, row) => all + term(row), 0);
  const slope = (rows: any[]) => sum(rows, ({ x, y }) => x * y) / sum(rows, ({ x }) => x * x);
  const variance = sum(history, ({ x, y }) => (y - slope(history) * x) ** 2) / 11;
  const information = (rows: any[]) => sum(rows, ({ x }) => x * x) / variance;
  expect(records).toHaveLength(30);
  chunks(fresh, 4).forEach((cluster, i) => {
    const shift = slope([...history, ...cluster]) - slope(history);
    expect(records[i].dfbeta?.x).toBeCloseTo(shift, 10);
    expect(records[i].cook).toBeCloseTo(shift ** 2 * information(history), 9);
    // Student's tail for odd degrees of freedom: Abramowitz and Stegun 26.7.3.
    const t = (slope(cluster) - slope(history)) / Math.sqrt(1 / information(cluster) + 1 / information(history));
    const angle = Math.atan(Math.abs(t) / Math.sqrt(11));
    const series = [1, 2 / 3, 8 / 15, 48 / 105, 384 / 945].reduce(
      (all, c, k) => all + c * Math.cos(angle) ** (2 * k + 1),
      0,
    );
    expect(records[i].pValue).toBeCloseTo(1 - (2 / Math.PI) * (angle + Math.sin(angle) * series), 5);
  });
});

test("the levels stay within their budget, and never fall below the floor", () => {
  const [rule, { uniform }] = [new OnlineRule(0.05, 1000), random(1)];
  let [spent, alarms, lowest] = [0, 0, 1];
  for (let t = 1; t <= 3000; t++) {
    const { level, flagged } = rule.test(t < 500 && uniform() < 0.3 ? 0 : uniform());
    [spent, lowest] = [spent + level, Math.min(lowest, level)];
    expect(spent).toBeLessThanOrEqual(0.05 * (t / 1000 + alarms) + 1e-12);
    alarms += Number(flagged);
  }
  expect(lowest).toBeCloseTo(0.05 / 1000, 12);
});

test("a clean stream stays quiet, with uniform p-values", async () => {
  const { records } = await run([stream(3, 3000)], { ...MIXED, all: true, window: 300, forget: true });
  expect(flagged(records).length).toBeLessThanOrEqual(1);
  // Three binomial standard errors.
  expect(Math.abs(records.filter(({ pValue }) => pValue! < 0.05).length - 150)).toBeLessThan(36);
});

test("planted clusters are flagged, and how wild they are changes no other score", async () => {
  const planted = (size: number) =>
    stream(4, 400).map((row, i) =>
      /^c[0-9]*33$/.test(row.g) ? { ...row, x: (i % 4) - 1.5, y: size * ((i % 4) - 1.5) } : row,
    );
  const [a, b] = await Promise.all([15, 500].map((size) => run([planted(size)], { ...MIXED, all: true })));
  expect(flagged(a.records)).toEqual(["c33", "c133", "c233", "c333"]);
  expect(a.records[133].topRows?.length).toBeGreaterThan(0);
  expect(a.records[134].level).toBeGreaterThan(a.records[133].level!);
  expect(b.records[399].cook).toBeCloseTo(a.records[399].cook!, 6);
});

test("forgetting follows drift", async () => {
  const rows = stream(5, 1500, (g) => 2 + g / 300);
  const counts = [];
  for (const forget of [true, false])
    counts.push((await run([rows], { ...MIXED, window: 100, forget })).records.length);
  expect(counts[0]).toBeLessThanOrEqual(2);
  expect(counts[1]).toBeGreaterThan(50);
});

test("batching, Arrow and a stop at any row change nothing", async () => {
  const [rows, options] = [stream(6, 200), { ...MIXED, all: true, window: 80 }];
  const { records } = await run([rows], options);
  expect(
    (
      await run(
        chunks(rows, 37).map((some) => tableFromJSON(some)),
        options,
      )
    ).records,
  ).toEqual(records);
  for (const stop of [50, 502]) {
    const first = await run([rows.slice(0, stop)], { ...options, suspend: AbortSignal.abort() });
    const second = await run([rows.slice(stop)], { ...options, resume: first.checkpoint });
    expect([...first.records, ...second.records]).toEqual(records);
  }
});

test("bad rows and unseen levels are reported and skipped", async () => {
  const { uniform } = random(7);
  const rows = stream(7, 100).map((row, i) => ({ ...row, f: "ab"[i % 2], y: Number(uniform() < 0.5) }));
  const faults = {
    5: { x: "n/a" },
    9: { y: 7 },
    300: { f: "new" },
    310: { x: "oops" },
    320: { y: -1 },
    330: { x: [] },
    340: { x: Infinity },
  };
  for (const [at, fault] of Object.entries(faults)) Object.assign(rows[Number(at)], fault);
  rows[350].y = null;
  const { records, notices } = await run([rows], {
    formula: "y ~ x + f",
    cluster: "g",
    family: "binomial",
    warmUp: 60,
    all: true,
  });
  expect(notices.flatMap(({ row }) => (row ? [row - 1] : [])).sort((a, b) => a - b)).toEqual(
    Object.keys(faults).map(Number),
  );
  expect(notices.filter(({ kind }) => kind === "dropped-rows")).toHaveLength(1);
  expect(records.reduce((sum, { size }) => sum + size, 0)).toBe(392);
});

test.each([
  { formula: "n ~ x + (1 | g)", family: "poisson" as const },
  { formula: "n ~ x", cluster: "g", family: "poisson" as const, correlation: "exchangeable" as const },
  { formula: "y ~ x", cluster: "g", loss: "huber" as const },
  { formula: "cbind(y, n) ~ x", cluster: "g" },
  { formula: "y ~ s(x) + (1 | g)" },
  { formula: "y ~ x" },
])("every cluster gets a p-value: %j", async (model) => {
  const rows = stream(8, 45).map((row) => ({ ...row, n: Math.round(Math.exp(row.y / 4)) }));
  const { records } = await run([rows], { ...model, warmUp: 30, all: true });
  expect(records.filter(({ pValue }) => pValue !== null).reduce((sum, { size }) => sum + size, 0)).toBe(180);
});

test("interleaved keys close when idle, before the stream ends, and leaving clears the timer", async () => {
  const { checkpoint: fit } = await run([stream(9, 60)], MIXED);
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const [source, seen] = [new Subject<object>(), [] as any[]];
  const subscription = source
    .pipe(scoreLive({ ...MIXED, fit, idle: 5, all: true }))
    .subscribe((record) => seen.push(record));
  source.next(["a", "b", "a", "b", "a"].map((g, x) => ({ g, x, y: 2 * x })));
  await vi.advanceTimersByTimeAsync(2000);
  expect(seen).toEqual([]);
  await vi.waitFor(async () => (await vi.advanceTimersByTimeAsync(1000), expect(seen).toHaveLength(2)), 10_000);
  expect(seen.map(({ id, size }) => [id, size])).toEqual([
    ["b", 2],
    ["a", 3],
  ]);
  subscription.unsubscribe();
  expect(vi.getTimerCount()).toBe(0);
});

test.each([{ maxOpen: 2 }, { maxRows: 3 }])("a bound closes clusters early, and says so: %j", async (bound) => {
  const { records, notices } = await run([stream(10, 70)], { ...MIXED, ...bound, idle: 1000, all: true });
  expect(notices[0].kind).toBe("closed-early");
  expect(records.reduce((sum, { size }) => sum + size, 0)).toBe(280);
});

test("a slow sink slows the source", async () => {
  let [pulled, written, ahead] = [0, 0, 0];
  function* source() {
    for (const cluster of chunks(stream(11, 1000), 4)) yield (pulled++, cluster);
  }
  const write = async () => {
    await new Promise((done) => setTimeout(done, 1));
    if (++written > 60) ahead = Math.max(ahead, pulled - written);
  };
  await lastValueFrom(
    pull(source()).pipe(scoreLive({ ...MIXED, all: true }), deliver(write, { batchSize: 1 }), take(100)),
  );
  expect([ahead, pulled]).toEqual([1, 101]);
});

test("a stream that ends without a usable row is an error", async () => {
  await expect(run([stream(12, 3)], { formula: "y ~ z" })).rejects.toMatchObject({ code: "NO_ROWS" });
});
