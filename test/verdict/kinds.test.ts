// Each kind of series is quiet when it is sound, and names the planted fault and nothing else when it is not.
import { describe, expect, test } from "vitest";
import { random } from "../support/index.js";
import { dateOf, hourOf, poisson, run, storeOf, upTo } from "./support.js";

type Row = { store: string; time: string; value: number | null };
type Draws = ReturnType<typeof random>;
interface Kind {
  series: number;
  periods: number;
  timeOf?: (period: number) => string;
  valueOf: (series: number, period: number, draws: Draws, before: number) => number;
  /** A value that is plainly wrong; by default, five times the right one. */
  spoil?: (value: number) => number;
}

const cycle = (period: number, length: number) => Math.sin((2 * Math.PI * period) / length);
const KINDS: Record<string, Kind> = {
  "counts from zero to millions": {
    ...{ series: 8, periods: 60 },
    valueOf: (series, day, draws) =>
      poisson([2e4, 0.05, 0.5, 3, 20, 400, 3e5, 5e6][series] * (1 + 0.2 * cycle(day, 7)), draws),
  },
  constants: { series: 5, periods: 60, valueOf: (series) => 19.99 + 10 * series },
  "running totals": {
    ...{ series: 5, periods: 60 },
    valueOf: (_, __, { normal }, before) => (before || 5e4) + Math.round(300 * Math.exp(0.3 * normal())),
  },
  "running totals from zero": {
    ...{ series: 5, periods: 60 },
    valueOf: (series, _, { normal }, before) => before + Math.round(100 * (series + 1) * Math.exp(0.3 * normal())),
  },
  "values that cross zero": {
    ...{ series: 5, periods: 60, spoil: (value) => value + 40 },
    valueOf: (series, day, { normal }) => Number((series / 2 + 5 * cycle(day, 50) + 1.5 * normal()).toFixed(3)),
  },
  "two rhythms at once": {
    ...{ series: 2, periods: 24 * 28, timeOf: hourOf },
    valueOf: (_, hour, { normal }) =>
      Math.round(9000 * (1.3 + cycle(hour, 24)) * (hour % 168 >= 120 ? 0.4 : 1) * Math.exp(0.05 * normal())),
  },
  "one series alone": {
    ...{ series: 1, periods: 90 },
    valueOf: (_, day, { normal }) => Math.round(9000 * Math.exp(0.004 * day + 0.3 * cycle(day, 7) + 0.06 * normal())),
  },
};

function tableOf({ series, periods, timeOf = dateOf, valueOf }: Kind, seed: number): Row[] {
  const [draws, latest] = [random(seed), upTo(series).fill(0)];
  return upTo(periods).flatMap((period) =>
    upTo(series).map((each) => {
      latest[each] = valueOf(each, period, draws, latest[each]);
      return { store: storeOf(each), time: timeOf(period), value: latest[each] };
    }),
  );
}

/** A fault starts eight periods from the end of the first series. `change` gives the rows that take the place of one. */
interface Fault {
  periods: number;
  pattern: string;
  rows: number;
  change: (row: Row, spoilt: number, before: Row) => Row[];
}
const FAULTS: Record<string, Fault> = {
  "a spike": { periods: 1, pattern: "spike", rows: 1, change: (row, value) => [{ ...row, value }] },
  "a step": { periods: 8, pattern: "step", rows: 8, change: (row, value) => [{ ...row, value }] },
  "a stuck run": { periods: 8, pattern: "stuck", rows: 8, change: (row, _, { value }) => [{ ...row, value }] },
  "a stop": { periods: 8, pattern: "missing", rows: 0, change: () => [] },
  blanks: { periods: 3, pattern: "missing", rows: 3, change: (row) => [{ ...row, value: null }] },
  "a doubled row": { periods: 1, pattern: "duplicated", rows: 1, change: (row) => [row, row] },
};
/** A constant is not stuck, and a table that is one series simply ends when that stops. */
const NO_FAULTS = ["constants: a stuck run", "one series alone: a stop"];

describe.each(Object.entries(KINDS))("%s", (name, kind) => {
  const { series, periods, spoil = (value: number) => 5 * value } = kind;

  test("sound tables are quiet", async () => {
    for (const seed of upTo(5)) {
      const { records, shape } = await run(tableOf(kind, seed));
      expect([shape!.measures, records.map(({ finding }) => finding!.message)], `seed ${seed}`).toEqual([
        ["value"],
        [],
      ]);
    }
  });

  const faults = Object.entries(FAULTS).filter(([fault]) => !NO_FAULTS.includes(`${name}: ${fault}`));
  for (const [fault, { periods: length, pattern, rows, change }] of faults)
    test(`${fault} is one finding`, async () => {
      for (const seed of [11, 12]) {
        const sound = tableOf(kind, seed);
        const first = (periods - 8) * series;
        const isSpoilt = (i: number) => i % series === 0 && i >= first && i < first + length * series;
        const { records } = await run(
          sound.flatMap((row, i) => (isSpoilt(i) ? change(row, spoil(row.value!), sound[first - series]) : [row])),
        );
        expect(records, `seed ${seed}`).toMatchObject([
          { pattern, finding: { rows }, ...(series > 1 && { id: "s00" }) },
        ]);
        expect(Date.parse(records[0].finding!.since!), `seed ${seed}`).toBe(Date.parse(sound[first].time));
      }
    });
});
