import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { acknowledge } from "../../../pipelines/history/acknowledge.js";
import { History } from "../../../pipelines/history/reader.js";
import { Store } from "../../../pipelines/history/store.js";
import { ROOT, scratch } from "../../support/index.js";
import { scene } from "./support.js";

const fit = (slope: number, dispersion = 1, more = {}) => ({
  rows: 1000,
  coefficients: { x: slope },
  standardErrors: { x: 0.1 * Math.sqrt(dispersion) },
  dispersion,
  ...more,
});

test("a run says when its fit jumps or many rows are left out, and keeps its status", async () => {
  const { night } = await scene();
  const said = async (summary: object) => (await night([], {}, summary)).summary?.warnings;
  expect(await said(fit(2))).toEqual([]);
  expect(await said(fit(2.2, 1.2))).toEqual([]);
  expect(await said(fit(2.2, 1.2, { rowsDropped: { missingValue: 40 } }))).toEqual([
    expect.stringContaining("40 more rows"),
  ]);
  const jumped = await night([], {}, fit(120, 3600, { rowsDropped: { missingValue: 1000, filtered: 5000 } }));
  expect(jumped.status).toBe("passed");
  expect(jumped.summary?.warnings.join("\n")).toMatch(
    /1,000 rows, or 50%[^]*variance went from 1.2[^]*x went from 2.2 to 120/,
  );
});

test("a check that its config no longer has leaves the metrics, and another config's stays", async () => {
  const { night, folder, history } = await scene();
  const metrics = join(folder, "undue.prom");
  const from = (file: string, name: string, ...others: string[]) => ({
    name,
    metrics,
    failOn: 1,
    config: { file, names: [name, ...others] },
  });
  await night(["a"], from("one.yaml", "old"));
  await night([], from("two.yaml", "other"));
  await night([], from("one.yaml", "new", "old"));
  expect(readFileSync(metrics, "utf8")).toContain('check="old"');
  await night([], from("one.yaml", "new"));
  expect([...new Set(readFileSync(metrics, "utf8").match(/check="\w+"/g))]).toEqual(['check="new"', 'check="other"']);
  expect(history.openFlags("old")).toHaveLength(1);
  await night(["a"], from("one.yaml", "old"));
  expect(readFileSync(metrics, "utf8")).toContain('check="old"');
});

test("an acknowledgement records who made it", async () => {
  const { night, settings, history } = await scene();
  await night(["a"]);
  await acknowledge(settings.history, { check: "visits", id: "a" }, "fine", "the night shift");
  expect(history.acknowledgements("visits")).toMatchObject([{ madeBy: "the night shift" }]);
});

test("a history in format 1 reads the same after it is upgraded", async () => {
  const path = join(scratch(), "history.db");
  copyFileSync(join(ROOT, "test/fixtures/history/version-1.db"), path);
  const contents = () => {
    const history = new History(path);
    const all = history.checks().map((check) => ({
      check,
      runs: history
        .runs(check.name)
        .map((run) => [run, history.summary(run.id), history.flags(run.id), history.report(run.id)]),
      open: history.openFlags(check.name),
      acknowledged: history.acknowledgements(check.name),
    }));
    history.close();
    return all;
  };
  const before = contents();
  const store = await Store.write(path);
  expect(store.version).toBe(2);
  store.close();
  expect(before.length).toBeGreaterThan(0);
  expect(contents()).toEqual(before);
});

test("a reader that may not write reads the history, and leaves nothing behind", async () => {
  const { night, settings } = await scene();
  await night(["a"]);
  const folder = scratch();
  const store = await Store.write(settings.history);
  store.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  store.close();
  copyFileSync(settings.history, join(folder, "history.db"));
  chmodSync(join(folder, "history.db"), 0o444);
  chmodSync(folder, 0o555);
  // Permissions do not bind root.
  const script = `const { History } = await import(${JSON.stringify(pathToFileURL(join(ROOT, "dist/pipelines/history/reader.js")))});
    if (process.getuid() === 0) process.setuid(65534);
    console.log(new History(process.argv[1]).checks()[0].open);`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", script, join(folder, "history.db")]);
  expect([String(printed).trim(), readdirSync(folder)]).toEqual(["1", ["history.db"]]);
  chmodSync(folder, 0o755);
});
