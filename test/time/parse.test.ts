import { expect, test } from "vitest";
import { Random } from "../../src/numerics/random.js";
import { monthNumber, parseDate, parsePeriod, parseTime, readLosslessIso, ticksOf } from "../../src/time/parse.js";

const DAY = 86_400_000;
const days = (year: number, month: number, ...rest: number[]): number => Date.UTC(year, month - 1, ...rest) / DAY;

test.each([
  ["quarter", days(1998, 1), ["1998 Q1", "1998-Q1", "1998Q1", "Q1 1998", " 1998q1 "]],
  ["quarter", days(1998, 10), ["1998 Q4"]],
  ["week", days(1990, 1, 1), ["1990 W01", "1990-W01", "1990W1"]],
  ["month", days(1999, 1), ["1999 Jan", "Jan 1999", "January 1999", "Jan-1999", "1999 JAN"]],
  ["month", days(2004, 1), ["2004-01", "2004/01", "2004M01"]],
  ["month", days(2004, 3), ["2004 Mar", "2004M3"]],
  ["day", days(2004, 1, 31), ["2004-01-31", "2004/01/31", "31 Jan 2004", "Jan 31, 2004", "+002004-01-31"]],
  ["moment", days(2004, 1, 31), ["2004-01-31T00:00", "31 Jan 2004 12:00 am"]],
  ["moment", days(2004, 1, 31, 13, 5), ["2004-01-31 13:05:00", "20040131T1305", "Jan 31, 2004 1:05 PM"]],
])("a %s that starts on day %d: %j", (span, time, texts) => {
  for (const text of texts) expect(parsePeriod(text), text).toEqual({ time, span, hasZone: false });
});

test.each(["2004-02-01T03:30Z", "2004-02-01 09:00+0530", "2004-02-01 03:30 UTC", "Sat Jan 31 22:30:00 EST 2004"])(
  "%s has a zone, and gives UTC",
  (text) => {
    expect(parsePeriod(text)).toEqual({ time: days(2004, 2, 1, 3, 30), span: "moment", hasZone: true });
  },
);

test.each([
  ...["", "2004", "200401", "20040131", "2004.01", "01/02/2004", "31/01/2004", "04-01-31", "Jan 04", "Jan", "Q1"],
  ...["1998 Q0", "1998 Q5", "1990 W00", "2020 W54", "2004-00", "2004-13", "2004M13", "Foo 1999", "2003-02-29"],
  ...["2004-01-31T25:00", "2004-01-31T10:60", "31 Jan 2004 13:00 pm"],
])("%j is no period", (text) => {
  expect(parsePeriod(text)).toBeUndefined();
});

test("every Monday of 400 years starts the week that is numbered by its Thursday, and no other week exists", () => {
  const mondays = new Map<string, number>();
  for (let monday = days(1900, 1, 1); monday < days(2300, 1, 1); monday += 7) {
    const year = new Date((monday + 3) * DAY).getUTCFullYear();
    mondays.set(`${year}-W${Math.floor((monday + 3 - days(year, 1)) / 7) + 1}`, monday);
  }
  const names = Array.from({ length: 400 * 53 }, (_, i) => `${1900 + Math.floor(i / 53)}-W${(i % 53) + 1}`);
  expect(names.filter((name) => parsePeriod(name)?.time !== mondays.get(name))).toEqual([]);
  // Of the 20,871 weeks in a Gregorian cycle, 71 are a 53rd.
  expect(names.filter((name) => name.endsWith("W53") && parsePeriod(name))).toHaveLength(71);
});

test("months have English names", () => {
  expect(["jan", "MAY", "Sep", "Sept", "December"].map(monthNumber)).toEqual([1, 5, 9, 9, 12]);
  for (const name of ["", "ma", "Janvier", "1"]) expect(monthNumber(name)).toBeUndefined();
});

test("all parsers give back a random moment that Date has written in a random zone", () => {
  const random = new Random(1, "moments");
  const two = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  for (let i = 0; i < 2000; i++) {
    const time = Math.floor((random.uniform() - 0.4) * 200 * 365 * DAY);
    const offset = 15 * Math.floor(random.uniform() * 104 - 48);
    const zone = `${offset < 0 ? "-" : "+"}${two(Math.abs(offset) / 60)}:${two(Math.abs(offset) % 60)}`;
    const text = new Date(time + offset * 60_000).toISOString().replace("Z", zone);
    expect([parsePeriod(text)?.time, parseTime(text), parseDate(text, "dmy")], text).toEqual(Array(3).fill(time / DAY));
    expect(ticksOf(text, 3), text).toBe(BigInt(time) * 1_000_000n);
  }
});

// The texts that each accepts are released behaviour.
test.each([
  ["2004-01-31", "date time ticks lossless"],
  ["2004-01-31T24:00:00", "date time ticks lossless"],
  ["2004-01-31 10:30", "date time ticks"],
  ["0000-01-31", "date time ticks"],
  ["2004-01-31T10:30:00.1234567891", "date time ticks"],
  ["2004-01-31T10:30:00+05", "date ticks lossless"],
  ["2004-01-31T24:00:00.5", "date ticks lossless"],
  ["2004-01-31 10:30:00 +05:30", "date time"],
  ["2004-01-31T23:59:60", "date"],
  ["2004-01-31T24:30:00", "date"],
  ["2004-01-31T10:30:00+24:00", "date"],
  ["2004-01-31T10:30:00+05:60", "date"],
  ["31/01/2004", "date"],
  ["2004-01", "time"],
  [" 2004-01-31", "time"],
  ["+012004-01-31", "ticks"],
  ["2004-01-31T10:30.5", "ticks"],
  ["+275760-09-13T00:00:01", ""],
  ["2004-02-30", ""],
  ["2004 Q1", ""],
])("%j is accepted by: %s", (text, expected) => {
  const accepts = {
    date: !Number.isNaN(parseDate(text, "dmy")),
    time: !Number.isNaN(parseTime(text)),
    ticks: ticksOf(text, 0) !== undefined,
    lossless: readLosslessIso(text) !== undefined,
  };
  const names = Object.entries(accepts).flatMap(([name, isAccepted]) => (isAccepted ? [name] : []));
  expect(names.join(" ")).toBe(expected);
});

test("each parser cuts a fraction at its own precision", () => {
  const text = "1970-01-01T00:00:01.987654321";
  expect([parseTime(text), parseDate(text, "ymd")]).toEqual([1987 / DAY, 1_987_654 / (DAY * 1000)]);
  expect([0, 1, 2, 3].map((unit) => ticksOf(text, unit))).toEqual([1n, 1987n, 1_987_654n, 1_987_654_321n]);
});
