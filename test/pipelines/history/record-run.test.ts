import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../../pipelines/check.js";
import { acknowledge, withdraw } from "../../../pipelines/history/acknowledge.js";
import { recordRun } from "../../../pipelines/history/index.js";
import { scene, signal } from "./support.js";

const changes = (fresh: number, ongoing: number, resolved: number, acknowledged = 0): object => ({
  new: fresh,
  ongoing,
  resolved,
  acknowledged,
});

test("flags are new, ongoing, then resolved, and only a change alerts", async () => {
  const { night, hook, history } = await scene();
  expect(history.checks()).toEqual([]);
  const odd = "b'\0<";
  expect(await night(["a", odd, { id: "z", flagged: false }])).toMatchObject({ changes: changes(2, 0, 0), errors: [] });
  expect((await night(["a", odd])).changes).toEqual(changes(0, 2, 0));
  expect((await night([odd, "c"])).changes).toEqual(changes(1, 1, 1));
  expect(hook.got.map(({ body }) => [body.new.map(({ id }) => id), body.resolved.map(({ id }) => id)])).toEqual([
    [["a", odd], []],
    [["c"], ["a"]],
  ]);
  expect(history.flags(3).map(({ record, state }) => [record.id, state])).toEqual([
    ["a", "resolved"],
    [odd, "ongoing"],
    ["c", "new"],
  ]);
  expect(history.openFlags("visits")[0].since).toBe(history.run(1)?.finishedAt);
});

test("an error resolves nothing, and alerts when it starts and when it stops", async () => {
  const { night, hook } = await scene();
  await night(["a"]);
  for (let i = 0; i < 2; i++) expect((await night(new Error("no https://u:pw@host/x?t=1"))).status).toBe("error");
  expect((await night(["a"])).changes).toEqual(changes(0, 1, 0));
  expect(hook.got.slice(1).map(({ body }) => body)).toMatchObject([
    { status: "error", errors: [{ message: "no https://host" }] },
    { status: "passed", recovered: true },
  ]);
});

test("a failed segment keeps its flags while the others resolve theirs", async () => {
  const { night, history, settings } = await scene();
  const summary = { unit: "cluster", clusterColumn: "g", coefficients: { x: 2 }, standardErrors: { x: 1 } };
  const [north, south] = ["n", "s"].map((segment) => ({ segment, summary }));
  await night(
    [
      { id: "a", segment: "n" },
      { id: "a", segment: "s" },
    ],
    {},
    { segments: [north, south] },
  );
  await expect(acknowledge(settings.history, { check: "visits", id: "a" }, "ok")).rejects.toThrow("--segment");
  const outcome = await night(
    [],
    {},
    { segments: [north, { segment: "s", error: { code: "NO_ROWS", message: "none" } }] },
  );
  expect(outcome).toMatchObject({ status: "error", changes: changes(0, 0, 1), errors: [{ code: "NO_ROWS" }] });
  expect(history.openFlags("visits")).toMatchObject([{ record: { segment: "s" } }]);
  expect(history.coefficients("visits", { segment: "s" })).toMatchObject([{ run: 1, coefficients: { x: 2 } }]);
});

test("an acknowledged flag neither alerts nor counts, until that is undone", async () => {
  const { night, hook, settings } = await scene();
  const [flag, limits] = [
    { check: "visits", id: "a" },
    { warnOn: 1, failOn: 2 },
  ];
  expect((await night(["a", "b"], limits)).status).toBe("failed");
  await acknowledge(settings.history, flag, "known");
  await night(["b"], limits);
  expect(await night(["a", "b"], limits)).toMatchObject({ status: "warned", changes: changes(0, 1, 0, 1) });
  expect(hook.got).toHaveLength(1);
  await withdraw(settings.history, flag);
  expect((await night(["a", "b"], limits)).status).toBe("failed");
  await expect(withdraw(settings.history, flag)).rejects.toThrow("is not acknowledged");
  await expect(acknowledge(settings.history, { ...flag, check: "visit" }, "x")).rejects.toThrow('mean "visits"');
  await expect(acknowledge(settings.history, flag, " ")).rejects.toThrow("needs a reason");
});

test("undelivered alerts outlive retention, and go in order with the same key", async () => {
  const { night, hook, history, settings } = await scene();
  hook.status = 404;
  expect(await night(["a", "b"])).toMatchObject({ status: "passed", errors: [{ code: "DELIVERY_FAILED" }] });
  const [{ lastSuccessAt }] = history.checks();
  await acknowledge(settings.history, { check: "visits", id: "a" }, "known");
  await night(new Error("down"), { keepRuns: 1 });
  expect(history.runs("visits")).toHaveLength(1);
  expect(history.flags(1)).toEqual([]);
  expect(history.checks()).toMatchObject([{ lastSuccessAt, open: 1, acknowledged: 1, pendingAlerts: 2 }]);
  for (const end of ["", "-wal"]) expect(readFileSync(settings.history + end).includes("s3cret")).toBe(false);
  const [refused] = hook.got.splice(0);
  hook.status = 200;
  await night(new Error("down"), { keepDays: 1e-12 });
  expect(hook.got).toMatchObject([refused, { body: { status: "error" } }]);
  expect(history.runs("visits")).toHaveLength(1);
  expect(history.checks()[0].pendingAlerts).toBe(0);
});

test("Slack gets inert text", async () => {
  const { night, hook } = await scene();
  await night(["<!channel>"], { alertFormat: "slack" });
  expect(hook.got[0].body.text).toContain("1 new, 0 ongoing, 0 resolved\n• new: &lt;!channel&gt;");
});

test("metrics and lineage follow the runs", async () => {
  const { night, folder, history } = await scene();
  const [metrics, lineage] = [join(folder, "m/undue.prom"), join(folder, "lineage.ndjson")];
  const more = {
    metrics,
    lineage,
    name: 'a"b',
    failOn: 2,
    inputs: ["postgres://u:pw@db/shop?password=pw"],
    table: "t",
  };
  await night(["key"], more);
  await night(["key", "other"], more);
  await night(new Error("down"), more);
  const text = readFileSync(metrics, "utf8");
  const first = Date.parse(history.run(1)?.finishedAt ?? "") / 1000;
  expect(text).toContain(`undue_last_success_timestamp_seconds{check="a\\"b"} ${first}\n`);
  expect(text).toContain('undue_check_status{check="a\\"b",status="error"} 1\n');
  expect(text).toContain('undue_open_flags{check="a\\"b"} 2\n');
  expect(text).not.toMatch(/key|null|NaN/);
  const events = readFileSync(lineage, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line) as object);
  const assertions = [
    { assertion: "no_undue_influence", success: false },
    { assertion: "below_fail_limit", success: true },
  ];
  expect(events).toMatchObject(
    ["START", "COMPLETE", "START", "COMPLETE", "START", "FAIL"].map((eventType) => ({ eventType })),
  );
  expect(events[1]).toMatchObject({
    inputs: [
      {
        namespace: "postgres://db:5432",
        name: "shop.public.t",
        inputFacets: { dataQualityAssertions: { assertions } },
      },
    ],
  });
  expect(JSON.stringify(events)).not.toContain("pw");
});

test("in a real check of rows, an acknowledgement does not pass to another row with that number", async () => {
  const { settings, history } = await scene();
  const night = (y: number): ReturnType<typeof recordRun> => {
    const rows = Array.from({ length: 60 }, (_, i) => ({ x: Math.cos(i), y: i === 6 ? y : Math.sin(i * i) }));
    return recordRun(
      settings,
      async (out) => (await check(rows, { formula: "y ~ x", all: true, out })).summary,
      signal,
    );
  };
  const undue = (...words: string[]): string =>
    execFileSync(process.execPath, ["dist/bundle/main/main.js", ...words, "--history", settings.history], {
      encoding: "utf8",
      stdio: "pipe",
    });
  const { summary } = await night(50);
  expect(history.summary(1)).toEqual(summary);
  undue("ack", "visits", "7", "--reason", "measured twice");
  expect((await night(50)).changes).toEqual(changes(0, 0, 0, 1));
  expect(undue("history", "visits")).toMatch(/^7 +acknowledged[^]*measured twice$/m);
  expect((await night(-80)).changes).toEqual(changes(1, 0, 0));
  expect(history.coefficients("visits").map(({ run }) => run)).toEqual([1, 2, 3]);
});
