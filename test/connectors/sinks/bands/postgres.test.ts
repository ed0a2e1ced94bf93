import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../../support/index.js";
import { PASSWORD, postgres } from "../../../support/postgres.js";
import { failure } from "../../helpers.js";
import { band, deliver, from, interrupted, MONDAY, opened } from "./support.js";

const { url, sql } = await postgres({ settings: { wal_level: "logical" } });
// A published table refuses deletions unless its rows have an identity.
await sql(`CREATE PUBLICATION everything FOR ALL TABLES; CREATE ROLE guest LOGIN PASSWORD '${PASSWORD}'`);
const at = (table: string) => `${url}?table=${encodeURIComponent(table)}`;
const ids = async (table: string) =>
  (await sql(`SELECT id FROM ${table} ORDER BY "check", period, period_number, id`)).map(({ id }) => id);
const days = (id: string, ...offsets: number[]) => offsets.map((offset) => band(id + offset, MONDAY + offset));

test("the default table has the columns of a file, then its own", async () => {
  const written = band("", MONDAY, { column: null, actual: 0.1 + 0.2, expected: 5e-324, lower: null });
  await deliver(url, [{ ...written, upper: Infinity }]);
  const [{ row }] = await sql("SELECT to_json(b) AS row FROM undue_bands b WHERE now() - written_at < '1 minute'");
  expect(Object.entries(row)).toEqual(
    Object.entries({
      ...{ check: "sales", ...written, period: "2025-01-06T00:00:00", upper: null, period_number: null },
      ...{ period_type: "date", run_id: expect.any(String), written_at: expect.any(String), format_version: 1 },
    }),
  );
});

test("a run replaces its check's rows from its first period to its last, and no others", async () => {
  await deliver(at("runs"), days("other", 2), { check: "visits" });
  await deliver(at("runs"), days("old", 0, 1, 2, 3, 4));
  await deliver(at("runs"), days("new", 3, 1));
  await deliver(at("runs"), []);
  expect(await ids("runs")).toEqual(["old0", "new1", "new3", "old4", "other2"]);
});

test("checks with each type of period share a table", async () => {
  const step = 1 / 288;
  for (const [run, steps] of [
    ["old", [0, 1, 2, 3]],
    ["new", [1, 2]],
  ] as const)
    for (const type of ["timestamp", "number"] as const) {
      const bands = steps.map((k) => band(run + k, MONDAY + k * step));
      await deliver(at("shared"), bands, { check: type, type });
    }
  await deliver(at("shared"), days("day", 0), { check: "number" });
  expect((await ids("shared")).join(" ")).toBe("day0 old0 new1 new2 old3 old0 new1 new2 old3");
  expect(await sql("SELECT period_type, period::text, period_number FROM shared WHERE id = 'new1' ORDER BY 1")).toEqual(
    [
      { period_type: "number", period: null, period_number: MONDAY + step },
      { period_type: "timestamp", period: "2025-01-06 00:05:00", period_number: null },
    ],
  );
});

test("a table of version 1 takes new bands, also with a column of the user's", async () => {
  await sql(readFileSync(join(ROOT, "test/fixtures/formats-1/bands.sql"), "utf8"));
  await sql("ALTER TABLE bands_version_1 ADD note text");
  for (const id of ["first", "new"]) await deliver(at("bands_version_1"), [band(id)]);
  expect(await ids("bands_version_1")).toEqual(["old", "new"]);
});

test("concurrent runs leave one run's rows, in a new table or an old one, whatever the default isolation", async () => {
  await sql("ALTER ROLE tester SET default_transaction_isolation = 'repeatable read'");
  const bands = Array.from({ length: 5000 }, (_, k) => band(String(k), MONDAY + (k % 7)));
  const counts = () => sql("SELECT count(*)::int AS rows, count(DISTINCT run_id)::int AS runs FROM race");
  await Promise.all([1, 2, 3, 4].map(() => deliver(at("race"), bands)));
  expect(await counts()).toEqual([{ rows: 5000, runs: 1 }]);
  const writers = await Promise.all([1, 2, 3, 4].map(() => opened(at("race"))));
  await Promise.all(writers.map((writer) => writer.write(from(bands))));
  await Promise.all(writers.map((writer) => writer.commit()));
  expect(await counts()).toEqual([{ rows: 5000, runs: 1 }]);
});

test("nothing shows before the commit, not even a new table", async () => {
  const exists = async () => (await sql("SELECT to_regclass('unseen') AS found"))[0].found !== null;
  const first = await opened(at("unseen"));
  await first.write(from([band("first")]));
  await first.abort();
  expect(await exists()).toBe(false);
  await deliver(at("unseen"), [band("old")]);
  const writer = await opened(at("unseen"));
  await writer.write(from([band("new")]));
  expect(await ids("unseen")).toEqual(["old"]);
  await writer.abort();
  await expect(writer.commit()).rejects.toMatchObject({ code: "RUN_FAILED" });
  expect(await ids("unseen")).toEqual(["old"]);
});

const drop = () => sql("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'undue'");

test.each([
  ["failed", "RUN_FAILED", () => Promise.reject(new Error("no more"))],
  ["cancelled", "CANCELLED", (controller: AbortController) => controller.abort()],
  ["dropped", "DELIVERY_FAILED", drop],
])("a write that is %s changes nothing", async (table, code, interrupt) => {
  await deliver(at(table), [band("old")]);
  const controller = new AbortController();
  const writer = await opened(at(table), { signal: controller.signal });
  await expect(writer.write(interrupted(() => interrupt(controller)))).rejects.toMatchObject({ code });
  await expect(writer.commit()).rejects.toThrow();
  await writer.abort();
  expect(await ids(table)).toEqual(["old"]);
});

test("a connection that drops before the commit fails it", async () => {
  await deliver(at("late"), [band("old")]);
  const writer = await opened(at("late"));
  await writer.write(from([band("new")]));
  await drop();
  await expect(writer.commit()).rejects.toMatchObject({ code: "DELIVERY_FAILED" });
  expect(await ids("late")).toEqual(["old"]);
});

test("awkward text stays text", async () => {
  const keys = ["'); DROP TABLE runs; --", 'a,"b"', "a\n\\.\nb", "\\N", "=1+1", "😀"];
  const bands = [...keys, "a\0b", "\ud800"].map((key) => band(key));
  for (let run = 0; run < 2; run++) await deliver(at('x"; DROP TABLE runs; --'), bands, { check: "it's\0\ud800" });
  expect((await ids('"x""; DROP TABLE runs; --"')).sort()).toEqual([...keys, "a\\u0000b", "\ufffd"].sort());
});

test("a foreign table, a view, or a name that cannot be, is refused at the start", async () => {
  await deliver(at("retyped"), []);
  await sql("CREATE TABLE visits AS SELECT 'kept' AS id; CREATE VIEW seen AS TABLE retyped");
  await expect(opened(at("visits"))).rejects.toMatchObject(failure("BAD_OPTION", /not a table of bands.*"check"/));
  await expect(opened(at("seen"))).rejects.toMatchObject(failure("BAD_OPTION", "view"));
  await sql("DROP VIEW seen; ALTER TABLE retyped ALTER period TYPE date");
  await expect(opened(at("retyped"))).rejects.toMatchObject(failure("BAD_OPTION", '"period" of type timestamp'));
  await expect(opened(at("nowhere.bands"))).rejects.toMatchObject(failure("BAD_OPTION", "nowhere"));
  await expect(opened(at("n".repeat(64)))).rejects.toMatchObject(failure("BAD_OPTION", "63 bytes"));
  expect(await sql("SELECT id, relreplident FROM visits, pg_class WHERE relname = 'visits'")).toEqual([
    { id: "kept", relreplident: "d" },
  ]);
});

test("a missing privilege or a wrong password is refused at the start, and no password shows", async () => {
  const asGuest = `${at("granted")}&user=guest`;
  const denied = failure("BAD_OPTION", new RegExp(`^(?!.*${PASSWORD}).*permission denied`));
  await expect(opened(asGuest)).rejects.toMatchObject(denied);
  await deliver(at("granted"), [band("old")]);
  for (const some of ["SELECT, INSERT", "SELECT, DELETE"]) {
    await sql(`REVOKE ALL ON granted FROM guest; GRANT ${some} ON granted TO guest`);
    await expect(opened(asGuest)).rejects.toMatchObject(denied);
  }
  await sql("GRANT INSERT ON granted TO guest");
  await deliver(asGuest, [band("new")]);
  expect(await ids("granted")).toEqual(["new"]);
  await expect(opened(`${url}?password=mistyped`)).rejects.toMatchObject(
    failure("BAD_OPTION", /^(?!.*mistyped).*refused the login/),
  );
});
