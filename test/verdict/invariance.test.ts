// The findings are those of the table, however its rows are ordered, stored and shared out.
import { expect, test } from "vitest";
import { expectSameRecords, random, scratch } from "../support/index.js";
import { describeWithRedis, queue } from "../support/redis.js";
import { csvFile } from "./files.js";
import { dateOf, run, sales, upTo } from "./support.js";

/** One fault of each kind, in the last three weeks. */
function faulty(stores: number, days: number, seed: number) {
  const change = (store: number, ago: number) => {
    if (store === 1 && ago === 20) return 10;
    if (store === 2 && ago <= 6) return 0.2;
    if (store === 3 && ago <= 4) return null;
    if (store === 4 && (ago === 10 || ago === 11)) return NaN;
    return ago === 15 ? 100 : 1;
  };
  const rows = sales(stores, days, (store, day) => change(store, days - day), seed).map((row) =>
    row.store === "s05" && row.day >= dateOf(days - 8) ? { ...row, revenue: 1234.56 } : row,
  );
  return [...rows, rows.findLast(({ store }) => store === "s06")!];
}
const planted = (days: number) => [dateOf(days - 15), "s01", "s02", "s03", "s04", "s05", "s06"];

function inFiles(rows: object[], files: number, seed: number) {
  const [folder, { integer }] = [scratch(), random(seed)];
  const cuts = [0, ...upTo(files - 1).map((i) => Math.floor(((i + 1) * rows.length) / files) + integer(0, 9))];
  cuts.forEach((from, i) => csvFile(rows.slice(from, cuts[i + 1]), `part-${100 + i}.csv`, folder));
  return folder;
}

/** Examples and top rows name rows by their place in the input, which may differ. The evidence has a test of its own. */
const withoutPlaces = ({ records }: { records: any[] }) =>
  records.map(({ finding, ...record }) => ({
    ...record,
    topRows: undefined,
    finding: { ...finding, examples: undefined, evidence: undefined },
  }));

const MODES = [{}, { response: "revenue" }];

test.each(MODES.flatMap((mode) => [1, 2].map((seed) => [mode, seed] as const)))(
  "with %j, neither the order of the rows nor their split into files matters (seed %i)",
  async (mode, seed) => {
    const rows = faulty(12, 63, seed);
    const expected = await run(rows, mode);
    expect(expected.records.map(({ id }) => id).sort()).toEqual(planted(63));
    const shuffled = random(seed).shuffled(rows);
    const byStore = rows.toSorted((a, b) => a.store.localeCompare(b.store));
    for (const input of [rows.toReversed(), byStore, shuffled, inFiles(rows, 3, seed), inFiles(shuffled, 17, seed)]) {
      const result = await run(input, mode);
      expectSameRecords(withoutPlaces(result), withoutPlaces(expected), 1e-6);
      expect(result.records.map(({ id }) => id)).toEqual(expected.records.map(({ id }) => id));
      expect(result.summary.notJudged).toEqual(expected.summary.notJudged);
    }
  },
);

test("the evidence for a finding is the same in any order of the rows", async () => {
  const rows = faulty(12, 63, 1);
  const evidenceIn = async (table: object[]) =>
    (await run(table)).records.map(({ id, finding }) => ({ id, ...finding!.evidence }));
  expectSameRecords(await evidenceIn(rows.toReversed()), await evidenceIn(rows), 1e-6);
});

test("threads and a small memory change nothing, in a table large enough to use them", async () => {
  const rows = faulty(2100, 98, 1);
  const input = inFiles(random(1).shuffled(rows), 4, 1);
  const expected = await run(input);
  expect(expected.records.map(({ id }) => id).sort()).toEqual(planted(98));
  expect(await run(input, { threads: 2, memory: "1MB" })).toEqual(expected);
});

describeWithRedis("an audit on a queue", () => {
  test("gives one thread's findings, and leaves nothing behind", async () => {
    const { options, worker, expectNothingLeft } = await queue();
    await Promise.all([worker(), worker()]);
    const input = inFiles(random(1).shuffled(faulty(40, 63, 1)), 5, 1);
    for (const mode of [...MODES, { holidays: "US", timezone: "Asia/Tokyo", minChange: { revenue: "20%" } }]) {
      const result = await run(input, { ...mode, ...options, threads: undefined });
      expect(result.records.map(({ id }) => id).sort()).toEqual(planted(63));
      expect(result).toEqual(await run(input, mode));
    }
    await expectNothingLeft();
  });
});
