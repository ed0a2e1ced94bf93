import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../pipelines/index.js";
import { COMMAND, lines } from "../support/index.js";
import { changed, dateOf, QUIET, salesOf, SETUPS, warehouse } from "./support.js";

const STATE = SETUPS["with a state"];
const stateBytes = (folder: string) => statSync(join(folder, "state", readdirSync(join(folder, "state"))[0])).size;

test("a state reads only the new rows, and does not grow with the history", async () => {
  const large = (n: number) => salesOf(n, { stores: 80 });
  const [short, long] = [await warehouse(STATE), await warehouse(STATE)];
  await short.backfill(30, large);
  await long.backfill(90, large);
  const [a, b] = [await short.night(31, large(31)), await long.night(91, large(91))];
  expect(b.summary.state).toEqual({ mode: "incremental", rowsRead: 400 });
  expect([a.summary.rows, b.summary.rows]).toEqual([29 * 400, 29 * 400]);
  expect(stateBytes(long.folder) / stateBytes(short.folder)).toBeLessThan(1.1);
});

test.each([
  ["new files", {}, false],
  ["a watermark", { watermark: "day" }, true],
])("with %s, the quarantine and the clean rows are exactly the new rows", async (_, more, oneFile) => {
  const outputs = { quarantine: "bad.ndjson", clean: "good.ndjson" };
  const { backfill, night, run, folder } = await warehouse({ ...STATE, ...outputs, ...more }, { oneFile });
  const written = (name: string) => lines(readFileSync(join(folder, name), "utf8"));
  await backfill(6);
  const { records } = await night(
    7,
    changed(salesOf(7), (y) => y * 100, "s2"),
  );
  expect(records[0].finding.examples[0]).toMatchObject({ row: 911, fileRow: oneFile ? 911 : 11 });
  expect(written("bad.ndjson").map((row: any) => Number(row.undue_row))).toEqual([911, 912, 913, 914, 915]);
  expect(written("good.ndjson").map((row: any) => row.day)).toEqual(Array(145).fill(dateOf(7)));
  await run();
  expect([written("bad.ndjson"), written("good.ndjson")]).toEqual([[], []]);
});

test("without a state, an earlier night's suspect rows stay in the quarantine", async () => {
  const { backfill, night, folder } = await warehouse({ time: "day", quarantine: "bad.ndjson" });
  await backfill(6);
  await night(
    7,
    changed(salesOf(7), (y) => y + 9, "s2"),
  );
  await night(8, salesOf(8));
  const rows = lines(readFileSync(join(folder, "bad.ndjson"), "utf8"));
  expect(rows.map((row: any) => Number(row.undue_row))).toEqual([911, 912, 913, 914, 915]);
});

test("a state that is lost, or that a killed run did not replace, neither loses nor doubles an alert", async () => {
  const { backfill, night, run, folder, ack } = await warehouse(STATE);
  const [state, copy] = ["state", "copy"].map((name) => join(folder, name));
  await backfill(8);
  cpSync(state, copy, { recursive: true });
  expect(
    (
      await night(
        9,
        changed(salesOf(9), (y) => y * 100, "s2"),
      )
    ).alerted,
  ).toEqual([["s2"]]);
  rmSync(state, { recursive: true });
  cpSync(copy, state, { recursive: true });
  expect(await run()).toMatchObject({ found: ["s2 step"], alerted: [] });
  await ack("s2");
  rmSync(state, { recursive: true });
  expect(await run()).toMatchObject({ code: 0, found: ["s2 step"], alerted: [] });
});

test("runs that are killed at any moment end in one alert for each fault", async () => {
  const { backfill, load, run, folder, hook } = await warehouse(STATE);
  expect(await backfill(8)).toMatchObject(QUIET);
  const runFor = async (milliseconds?: number) => {
    const child = spawn(process.execPath, [COMMAND, "run", "checks.yaml"], { cwd: folder, stdio: "ignore" });
    const timer = milliseconds && setTimeout(() => child.kill("SIGKILL"), milliseconds);
    await once(child, "exit");
    clearTimeout(timer);
  };
  const started = performance.now();
  await runFor();
  const whole = performance.now() - started;
  for (const [i, share] of [0.6, 0.8, 0.9, 1, 1.1].entries()) {
    load(
      9 + i,
      changed(salesOf(9 + i), (y) => y * 100, `s${i}`),
    );
    await runFor(share * whole);
  }
  expect((await run()).records.map(({ id }: any) => id).sort()).toEqual(["s0", "s1", "s2", "s3", "s4"]);
  const delivered = new Map(hook.got.map(({ key, body }) => [key, body.new.map(({ id }) => id)]));
  expect([...delivered.values()].flat().sort()).toEqual(["s0", "s1", "s2", "s3", "s4"]);
});

test("a state of another rule is rebuilt, and staleAfter needs a memory", async () => {
  const { load, run, folder } = await warehouse(STATE);
  for (const n of [1, 2, 3, 4]) load(n, salesOf(n));
  const options = { formula: "y ~ x + (1 | store)", time: "day", threads: 1 };
  await check(join(folder, "data"), { ...options, state: join(folder, "state") });
  expect((await run()).summary.state.mode).toBe("rebuilt");
  await expect(check(join(folder, "data"), { ...options, rule: "audit", staleAfter: "1d" })).rejects.toThrow(
    "with --state",
  );
});
