import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { recordRun } from "../../../pipelines/history/index.js";
import { connect, Store } from "../../../pipelines/history/store.js";
import type { RunSummary } from "../../../src/results.js";
import { scene, signal } from "./support.js";

/** Two runs of the check `chicks`. Chick 21 is acknowledged, and one alert waits. */
const FIXTURE = "test/fixtures/history/version-1.db";

async function child(task: object): Promise<unknown> {
  const running = spawn(process.execPath, ["test/pipelines/history/child.js", JSON.stringify(task)], {
    stdio: "inherit",
  });
  const [code, killer] = (await once(running, "exit")) as unknown[];
  return killer ?? code;
}

test.each([
  ["before CREATE TABLE IF", 1],
  ["after CREATE TABLE IF", 1],
  ["after INSERT OR REPLACE INTO staged", 1],
  ["after INSERT INTO open_flags", 1],
  ["after INSERT INTO outbox", 1],
  ["before posting", 1],
  // The webhook has answered and the store does not know: the one case where a message repeats, under the same key.
  ["before DELETE FROM outbox", 2],
])("a kill %s loses and doubles nothing", async (killAt, posts) => {
  const { settings, night, hook, history } = await scene();
  expect(await child({ settings, ids: ["a", "b"], killAt })).toBe("SIGKILL");
  expect((await night(["a", "b"])).errors).toEqual([]);
  expect(hook.got).toEqual(Array(posts).fill(hook.got[0]));
  expect(hook.got[0].body.new).toMatchObject([{ id: "a" }, { id: "b" }]);
  expect(history.checks()).toMatchObject([{ open: 2, pendingAlerts: 0 }]);
  expect(history.runs("visits").map(({ status }) => status)).not.toContain("running");
});

test("runs at once, in several processes and in one, make one store and one alert", async () => {
  const { settings, night, hook, history } = await scene();
  expect(await Promise.all([1, 2, 3].map(() => child({ settings, ids: ["a"] })))).toEqual([0, 0, 0]);
  expect(hook.got).toHaveLength(1);
  const outcomes = await Promise.all([night(["a", "b"]), night(["a", "b"])]);
  expect(outcomes.flatMap(({ errors }) => errors)).toEqual([]);
  expect(hook.got).toHaveLength(2);
  expect(history.runs("visits").map(({ status }) => status)).toEqual(Array(5).fill("passed"));
});

test("a run that was overtaken, or cancelled, changes no flag", async () => {
  const { settings, night, hook, history } = await scene();
  const slow = async (): Promise<RunSummary> => (await night(["a"]), { unit: "cluster" } as RunSummary);
  expect((await recordRun(settings, slow, signal)).errors).toEqual([]);
  const stop = new AbortController();
  await recordRun(settings, () => (stop.abort(), Promise.reject(new Error("stop"))), stop.signal);
  expect(history.checks()).toMatchObject([{ open: 1, lastRun: 2, pendingAlerts: 0 }]);
  expect(history.run(3)?.status).toBe("interrupted");
  expect(hook.got).toHaveLength(1);
});

test("a reader sees the last finished state during a write, and cannot write", async () => {
  const { settings, night, history } = await scene();
  await night(["a"]);
  const store = await Store.write(settings.history);
  store.transaction(() => {
    store.run("DELETE FROM open_flags");
    expect(history.openFlags("visits")).toHaveLength(1);
  });
  store.close();
  expect(history.openFlags("visits")).toEqual([]);
  expect(() => Store.read(settings.history)?.run("DELETE FROM runs")).toThrow("readonly");
});

test("a store of version 1 opens, and its waiting alert is sent", async () => {
  const { settings, night, hook, history } = await scene();
  copyFileSync(FIXTURE, settings.history);
  expect(history.checks()).toMatchObject([{ name: "chicks", rows: 578, acknowledged: 1, pendingAlerts: 1 }]);
  expect(history.coefficients("chicks")).toHaveLength(2);
  expect((await night(["21"], { name: "chicks" })).changes).toMatchObject({ new: 0, acknowledged: 1 });
  expect(hook.got[0].body).toMatchObject({ formatVersion: 1, run: history.run(1)?.uuid });
});

function altered(path: string, sql: string): void {
  const db = connect(path, "rwc");
  db.exec(sql);
  db.close();
}

test.each<[string, (path: string) => void, string]>([
  ["text", (path) => writeFileSync(path, "g,x,y\n".repeat(50)), "not a history"],
  ["cut short", (path) => writeFileSync(path, readFileSync(path).subarray(0, 10_000)), "damaged"],
  ["overwritten", (path) => writeFileSync(path, readFileSync(path).fill(7, 12_288, 20_000)), "damaged"],
  ["foreign", (path) => altered(path, "PRAGMA application_id = 0"), "another program's"],
  ["newer", (path) => altered(path, "PRAGMA user_version = 3"), "Upgrade undue"],
])("a store that is %s is refused and left untouched", async (_, spoil, words) => {
  const { settings, night } = await scene();
  copyFileSync(FIXTURE, settings.history);
  spoil(settings.history);
  const before = readFileSync(settings.history);
  const { status, errors } = await night(["a"]);
  expect([status, errors[0].code]).toEqual(["error", "BAD_STORE"]);
  expect(errors[0].message).toContain(words);
  expect(readFileSync(settings.history).equals(before)).toBe(true);
});
