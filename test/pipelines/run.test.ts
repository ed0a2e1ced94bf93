import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig } from "../../pipelines/config/load.js";
import { watch, type WatchEvent } from "../../pipelines/watch.js";
import { csv, visits } from "../dataset/rows.js";
import { ROOT, scratch, undue } from "../support/index.js";

const data = csv(visits(40).map((row) => (row.g === "c7" ? { ...row, y: row.y + 15 * row.x } : row)));

/** A config with a check a line, from line 3, beside its data. */
function project(...checks: object[]) {
  const folder = scratch();
  const lines = checks.map(
    (check) => `  - ${JSON.stringify({ source: "*.csv", formula: "y ~ x + (t | g)", ...check })}`,
  );
  writeFileSync(join(folder, "visits.csv"), data);
  writeFileSync(join(folder, "checks.yaml"), ["version: 1", "checks:", ...lines].join("\n"));
  return { folder, file: join(folder, "checks.yaml") };
}

/** A server that counts requests and answers none. */
async function silentServer() {
  const seen = { requests: 0, url: "" };
  const server = createServer(() => seen.requests++).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  seen.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/data.csv`;
  return seen;
}

test("run goes on after a failure, exits with the worst code, and hides variables", async () => {
  const { folder, file } = project(
    { name: "lost", source: "${PLACE}/a.csv" },
    { name: "strict", failOn: 1, out: "flags.ndjson" },
    { name: "mild", warnOn: 1 },
  );
  const { code, stdout, stderr } = await undue(["run", file], { env: { PLACE: "./hunter2/" } });
  expect(stdout).toMatch(/^error +lost: .*\nfailed +strict: \d of 40 flagged.*\nwarned +mild: .*\n$/);
  expect(stderr).toMatch(/checks.yaml:3: lost: .*\$\{PLACE\}/);
  expect(stderr).not.toContain("hunter2");
  expect(code).toBe(2);
  expect(readFileSync(join(folder, "flags.ndjson"), "utf8")).toContain('"id":"c7"');
  expect((await undue(["run", file, "strict"])).code).toBe(1);
});

test("validate finds wrong columns and folders, and writes and sends nothing", async () => {
  const server = await silentServer();
  const { folder, file } = project(
    { name: "good", out: ["flags.ndjson", server.url], state: "state" },
    { name: "bad", formula: "y ~ xx", out: "nowhere/flags.ndjson" },
  );
  const { code, stdout, stderr } = await undue(["validate", file]);
  expect(stdout).toBe("valid    good\ninvalid  bad\n");
  expect(stderr).toMatch(/:4: column "xx".*\n.*:4: .*folder does not exist/);
  expect([code, server.requests, readdirSync(folder).sort()]).toEqual([2, 0, ["checks.yaml", "visits.csv"]]);
});

test("the example runs; init writes a config that runs, and never overwrites", async () => {
  const cwd = scratch();
  for (const name of ["checks.yaml", "chicks.parquet"]) cpSync(join(ROOT, "config/examples", name), join(cwd, name));
  expect(await undue(["run"], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/growth.*\n.*first-week/),
  });
  expect((await undue(["init", "chicks.parquet"], { cwd })).stderr).toContain("checks.yaml exists");
  await undue(["init", "chicks.parquet", "--config", "new.yaml"], { cwd });
  expect(readFileSync(join(cwd, "new.yaml"), "utf8")).toContain(
    "log(weight) ~ Time + I(Time^2) + factor(Diet) + (Time | Chick)",
  );
  expect((await undue(["run", "new.yaml"], { cwd })).code).toBe(0);
});

test("watch keeps to the time zone, outlives failures, and never overlaps a check with itself", async () => {
  const server = await silentServer();
  const { file } = project(
    { name: "stuck", source: server.url, schedule: "* * * * * *" },
    { name: "broken", formula: "y ~ xx", schedule: "* * * * * *" },
    { name: "india", schedule: "0 2 1 1 *", timezone: "Asia/Kolkata" },
  );
  const stop = new AbortController();
  const events: WatchEvent[] = [];
  const seen = (name: string, type: string) =>
    events.filter((event) => event.check.settings.name === name && event.type === type);
  await watch(await loadConfig(file), {
    signal: stop.signal,
    onEvent(event) {
      events.push(event);
      if (seen("broken", "finished").length >= 2 && seen("stuck", "skipped").length > 0 && server.requests > 0)
        stop.abort();
    },
  });
  expect(server.requests).toBe(1);
  expect(seen("stuck", "finished")).toHaveLength(1);
  // India is 5 h 30 min ahead of UTC all year.
  expect(JSON.stringify(seen("india", "scheduled"))).toContain("-12-31T20:30:00.000Z");
});

test("watch exits with 0 on SIGTERM", async () => {
  const running = undue(["watch", project({ name: "often", schedule: "* * * * * *" }).file]);
  onTestFinished(() => void running.child.kill("SIGKILL"));
  await once(running.child.stdout, "data");
  running.child.kill("SIGTERM");
  expect(await running).toMatchObject({ code: 0, stdout: expect.stringContaining("passed  often") });
});
