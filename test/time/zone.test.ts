import { expect, test, vi } from "vitest";
import { Random } from "../../src/numerics/random.js";
import { wallClock } from "../../src/time/zone.js";

const DAY = 86_400_000;
const days = (text: string): number => Date.parse(`${text}Z`) / DAY;

// The changes of the clocks are those of the IANA time zone database.
test.each([
  ["UTC", "2024-03-10T07:00", "2024-03-10T07:00"],
  ["America/New_York", "2024-03-10T06:59:59.999", "2024-03-10T01:59:59.999"],
  ["America/New_York", "2024-03-10T07:00", "2024-03-10T03:00"],
  ["America/New_York", "2024-11-03T05:59:59", "2024-11-03T01:59:59"],
  ["America/New_York", "2024-11-03T06:00", "2024-11-03T01:00"],
  ["America/New_York", "1880-01-01T12:00", "1880-01-01T07:03:58"],
  ["Europe/London", "2024-03-31T01:00", "2024-03-31T02:00"],
  ["Europe/London", "2024-06-30T23:00", "2024-07-01T00:00"],
  ["Asia/Kathmandu", "2024-01-01T18:15", "2024-01-02T00:00"],
  ["Australia/Lord_Howe", "2024-10-05T15:29:59", "2024-10-06T01:59:59"],
  ["Australia/Lord_Howe", "2024-10-05T15:30", "2024-10-06T02:30"],
  ["Pacific/Apia", "2011-12-30T09:59:59", "2011-12-29T23:59:59"],
  ["Pacific/Apia", "2011-12-30T10:00", "2011-12-31T00:00"],
])("in %s, %s UTC is %s", (zone, utc, local) => {
  expect(wallClock(zone)(days(utc))).toBe(days(local));
});

test.each(["America/Sao_Paulo", "Africa/Casablanca", "Europe/Chisinau"])("%s agrees with Intl's clock", (timeZone) => {
  const random = new Random(1, timeZone);
  const format = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
  const local = wallClock(timeZone);
  for (let i = 0; i < 3000; i++) {
    const time = Date.UTC(2017, 0) + 900_000 * Math.floor(random.uniform() * 96 * 730);
    expect(local(time / DAY)).toBe(days(format.format(time).replace(" ", "T")));
  }
});

test("Intl is asked about days, and not about rows", () => {
  const asked = vi.spyOn(Intl.DateTimeFormat.prototype as { readonly format: unknown }, "format", "get");
  const local = wallClock("Europe/Paris");
  for (let i = 0; i < 10_000; i++) local(days("2024-03-25T00:00") + (i % 10) + i / 10_000);
  expect(asked.mock.calls.length).toBeGreaterThan(0);
  expect(asked.mock.calls.length).toBeLessThan(50);
});

test("a missing or impossible time is left as it is", () => {
  expect([NaN, Infinity, -1e12].map(wallClock("Asia/Tokyo"))).toEqual([NaN, Infinity, -1e12]);
});

test.each(["Mars/Olympus", ""])("the zone %j is refused", (zone) => {
  const message = `the time zone "${zone}" is not known. Use a name such as UTC or America/New_York.`;
  expect(() => wallClock(zone)).toThrow(expect.objectContaining({ code: "BAD_OPTION", message }));
});
