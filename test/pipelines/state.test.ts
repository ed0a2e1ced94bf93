import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  watch,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { expectClose, expectSameRecords, random, ROOT, scratch, undue } from "../support/index.js";

/** One day's rows: most stores report, some twice, and store 7 goes wrong from day 20. */
function day(t, stores = 40) {
  const { normal, uniform, integer } = random(t);
  return Array.from({ length: stores * 2 }, (_, i) =>
    ((g, x) => ({
      g,
      till: i % 2,
      t,
      x,
      kind: "abc"[integer(0, 2)],
      w: 0.5 + uniform(),
      o: uniform(),
      hit: Number(normal() < x),
      y:
        uniform() < 0.02
          ? ""
          : 1e4 +
            Math.sin(g) +
            0.02 * t * Math.cos(3 * g) +
            0.5 * Math.sin(i * i) +
            x * (g === 7 && t >= 20 ? 12 : 1) +
            normal(),
    }))(i >> 1, normal()),
  ).filter(({ g }) => uniform() < 0.8 && (g < 38 || t > 22));
}
const csv = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n");
const days = (from, to, stores?) => Array.from({ length: to - from }, (_, i) => day(from + i, stores)).flat();

function setUp() {
  const folder = scratch();
  const [input, state] = [join(folder, "data"), join(folder, "state")];
  mkdirSync(input);
  return { input, state, put: (name, rows) => writeFileSync(join(input, `${name}.csv`), csv(rows)) };
}

async function expectAsFull(input, options, state, use) {
  const { records, summary } = await check(input, { ...options, state });
  const full = await check(input, { ...options, watermark: undefined });
  expect(summary.state).toMatchObject(use);
  expectSameRecords(records, full.records, 2e-6);
  // An eigenvector's sign is arbitrary.
  expectClose(summary, { ...full.summary, directions: [] }, 2e-6, 1e-4);
  return summary;
}

const MIXED = { formula: "y ~ x + kind + t + (1 | g)", all: true };

test.each([
  { formula: "y ~ x * kind + I(2 * x) + offset(o)", cluster: "g", weights: "w", measures: "all", where: "x > -2" },
  { formula: "y ~ x + kind + t + (t | g)", weights: "w", exact: true, set: [["1", "2"]] },
  { formula: "y ~ 0 + kind + x + (1 | g/till)", unit: "till", method: "ml" },
  { formula: "cbind(y, o) ~ x", cluster: "g" },
])("new files give the records of a full run: $formula", async (model) => {
  const { input, state, put } = setUp();
  const options = { ...model, all: true };
  put("b", days(0, 18));
  await expectAsFull(input, options, state, { mode: "built" });
  put("c", days(18, 24));
  put("a-sorts-first", days(24, 30));
  const { flagged } = await expectAsFull(input, options, state, { mode: "incremental", rowsRead: days(18, 30).length });
  expect(flagged).toBeGreaterThan(0);
  await expectAsFull(input, options, state, { mode: "incremental", rowsRead: 0 });
  expect(readdirSync(state)).toEqual(["state-2.bin"]);
});

describe("a change", () => {
  test.each([
    ["a changed file", ({ put }) => put("a", days(0, 9)), /a.csv has changed/],
    ["a removed file", ({ input }) => rmSync(join(input, "b.csv")), /b.csv is gone/],
    ["a renamed file", ({ input }) => renameSync(join(input, "b.csv"), join(input, "z.csv")), /b.csv is gone/],
    [
      "a new level",
      ({ put }) =>
        put(
          "c",
          day(30).map((row) => ({ ...row, kind: "0-first" })),
        ),
      /new factor level/,
    ],
    ["another model", (_, options) => (options.formula = "y ~ x + (1 | g)"), /model/],
  ])("%s is noticed", async (_, change: any, reason) => {
    const [place, options] = [setUp(), { ...MIXED }];
    place.put("a", days(0, 10));
    place.put("b", days(10, 20));
    await check(place.input, { ...options, state: place.state });
    change(place, options);
    await expectAsFull(place.input, options, place.state, { mode: "rebuilt", reason: expect.stringMatching(reason) });
  });

  test("a file that was only touched, or is named twice, is not read again", async () => {
    const { input, state, put } = setUp();
    put("a", days(0, 10));
    await check(input, { ...MIXED, state });
    utimesSync(join(input, "a.csv"), 1, 1);
    await expectAsFull([input, join(input, "a.csv")], MIXED, state, { mode: "incremental", rowsRead: 0 });
  });

  test("a bad value in a new file is an error, and leaves the state alone", async () => {
    const { input, state, put } = setUp();
    put("a", days(0, 10));
    await check(input, { ...MIXED, state });
    put("b", day(11).with(3, { ...day(11)[3], x: "oops" }));
    await expect(check(input, { ...MIXED, state })).rejects.toMatchObject({ code: "STRAY_TEXT", place: { row: 4 } });
    put("b", day(11));
    await expectAsFull(input, MIXED, state, { mode: "incremental" });
  });
});

test("a watermark takes the rows past it, and late rows rebuild", async () => {
  const { input, state, put } = setUp();
  const options = { ...MIXED, watermark: "t" };
  put("all", days(0, 18));
  await check(input, { ...options, state });
  put("all", days(0, 30));
  await expectAsFull(input, options, state, { mode: "incremental", rowsRead: days(18, 30).length });
  put("late", day(29).slice(0, 3));
  await expectAsFull(input, options, state, { mode: "rebuilt" });
});

test.each([
  { formula: "hit ~ x", cluster: "g", family: "binomial" },
  { formula: "hit ~ x + (1 | g)", family: "binomial" },
  { formula: "y ~ x + s(t) + (1 | g)" },
  { formula: "y ~ x", cluster: "g", loss: "huber" },
])("$formula starts from the last fit", async (options) => {
  const { input, state, put } = setUp();
  put("a", days(0, 8));
  await check(input, { ...options, state });
  put("b", days(8, 10));
  const { summary } = await check(input, { ...options, state });
  expect(summary.state.mode).toBe("warm-start");
  expectClose(summary.coefficients, (await check(input, options)).summary.coefficients, 1e-4, 0.1);
});

test.each([
  [{ ...MIXED, unit: "row" }, /cannot delete single rows/],
  [{ ...MIXED, by: "kind" }, /does not go with --by/],
])("what a state cannot do is refused", async (options, message) => {
  const { input, state, put } = setUp();
  put("a", day(0));
  await expect(check(input, { ...options, state })).rejects.toThrow(message);
});

describe("with many clusters", () => {
  /** Four rows each, and cluster 5,000 has a wrong slope. */
  function clusters(from, to, seed = from) {
    const { normal } = random(seed);
    return Array.from({ length: 4 * (to - from) }, (_, i) => {
      const [g, x] = [from + (i >> 2), normal()];
      return { g, x, y: Math.sin(g) + x * (g === 5000 ? 40 : 1) + normal() };
    });
  }
  const options = { formula: "y ~ x + (1 | g)" };
  const sizes = (state) =>
    Object.fromEntries(readdirSync(state).map((name) => [name, statSync(join(state, name)).size]));

  async function withBase() {
    const place = setUp();
    place.put("b", clusters(0, 500));
    place.put("c", clusters(500, 12_000));
    await check(place.input, { ...options, state: place.state });
    place.put("d", clusters(12_000, 12_100));
    await expectAsFull(place.input, options, place.state, { mode: "incremental", rowsRead: 400 });
    return place;
  }

  test("new clusters leave the old ones in their file, until those get rows too", async () => {
    const { input, state, put } = await withBase();
    const first = sizes(state);
    expect(first["state-2.bin"]).toBeLessThan(first["state-1.bin"] / 2);
    // The flagged cluster's rows are no longer where the state would look first.
    put("a-sorts-first", clusters(20_000, 20_100));
    await expectAsFull(input, options, state, { mode: "incremental" });
    put("e", clusters(4990, 5010, 1));
    const { flagged } = await expectAsFull(input, options, state, { mode: "incremental" });
    expect(flagged).toBeGreaterThan(0);
    expect(readdirSync(state)).toHaveLength(1);
  });

  test.each([
    ["is gone", (path) => rmSync(path), /Restore all of the folder's files/],
    ["is another", (path) => cpSync(join(ROOT, "test/fixtures/state-1/state-1.bin"), path), /state-1.bin is damaged/],
  ])("a state whose earlier file %s is refused", async (_, spoil, message) => {
    const { input, state } = await withBase();
    spoil(join(state, "state-1.bin"));
    await expect(check(input, { ...options, state })).rejects.toMatchObject({
      code: "BAD_STORE",
      message: expect.stringMatching(message),
    });
  });
});

describe("the stored file", () => {
  const FIXTURE = join(ROOT, "test/fixtures/state-1");

  test.each([1, 2])("version %i keeps opening", async (version) => {
    const { input, state, put } = setUp();
    cpSync(FIXTURE, state, { recursive: true });
    // This one leaves its frames in the file of version 1.
    if (version === 2) cpSync(join(ROOT, "test/fixtures/state-2"), state, { recursive: true });
    put("all", days(0, 22));
    await expectAsFull(input, { ...MIXED, watermark: "t" }, state, {
      mode: "incremental",
      rowsRead: days(12, 22).length,
    });
  });

  test.each([
    ["cut short", (bytes) => bytes.subarray(0, -9), /is damaged/],
    ["changed in one bit", (bytes) => bytes.with(9000, bytes[9000] ^ 1), /is damaged/],
    ["from a newer version", (bytes) => bytes.with(12, "3".charCodeAt(0)), /format 3, from a newer undue/],
  ])("one that is %s is refused and left alone", async (_, spoil: any, message) => {
    const { input, state, put } = setUp();
    const bytes = Buffer.from(spoil(new Uint8Array(readFileSync(join(FIXTURE, "state-1.bin")))));
    mkdirSync(state);
    writeFileSync(join(state, "state-1.bin"), bytes);
    put("all", day(0));
    await expect(check(input, { ...MIXED, state })).rejects.toMatchObject({
      code: "BAD_STORE",
      message: expect.stringMatching(message),
    });
    expect([readdirSync(state), readFileSync(join(state, "state-1.bin")).equals(bytes)]).toEqual([
      ["state-1.bin"],
      true,
    ]);
  });

  test("survives SIGKILL before, while and just after it is written, and runs that race", async () => {
    const { input, state, put } = setUp();
    const run = () => undue(["check", input, "--formula", MIXED.formula, "--state", state]);
    put("0", days(0, 3, 1500));
    await run();
    for (const [step, moment] of [null, /\.tmp$/, /\.bin$/].entries()) {
      put(step + 1, day(3 + step, 1500));
      const running = run();
      const watcher = watch(state, (_, name) => moment?.test(name) && running.child.kill("SIGKILL"));
      if (!moment) setTimeout(() => running.child.kill("SIGKILL"), 300);
      await running;
      watcher.close();
      await expectAsFull(input, { formula: MIXED.formula, top: 5 }, state, { mode: "incremental" });
    }
    put("raced", day(9, 1500));
    expect((await Promise.all([run(), run(), run()])).map(({ code }) => code)).toEqual([0, 0, 0]);
    await expectAsFull(input, { formula: MIXED.formula, top: 5 }, state, { mode: "incremental", rowsRead: 0 });
    expect(readdirSync(state)).toHaveLength(1);
  });
});
