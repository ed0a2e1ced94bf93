import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../../pipelines/config/load.js";
import { Store } from "../../../pipelines/history/store.js";
import { runCheck } from "../../../pipelines/run/run-check.js";
import { exitCodeOf, problemsOf } from "../../../pipelines/run/verdict.js";
import { ROOT } from "../../support/index.js";
import { scene, signal } from "./support.js";

const CHICKS = join(ROOT, "config/examples/chicks.parquet");

async function project() {
  const made = await scene();
  const run = async (shared: object = {}, own: object = {}, variables = {}) => {
    const file = join(made.folder, "checks.yaml");
    const checks = [{ name: "c", source: CHICKS, formula: "weight ~ Time", cluster: "Chick", top: 2, ...own }];
    writeFileSync(file, JSON.stringify({ version: 1, history: "history.db", ...shared, checks }));
    const config = await loadConfig(file, [], variables);
    return runCheck(config, config.checks[0], signal);
  };
  return { ...made, run };
}

test("reports are kept up to keepReports, and omitRows leaves their rows out", async () => {
  const { run, history } = await project();
  const kept = () => history.runs("c").flatMap(({ id, hasReport }) => (hasReport ? id : []));
  await run();
  expect(history.report(1)).toMatchObject({ check: "c", flagged: 2 });
  expect(JSON.stringify(history.report(1))).toContain('"observed"');
  await run({}, { omitRows: true });
  await run({ keepReports: 2 }, { state: "state" });
  expect(kept()).toEqual([3, 2]);
  expect(JSON.stringify([history.report(2), history.report(3)])).not.toContain('"observed"');
  await run({ keepReports: 0 });
  expect(kept()).toEqual([]);
});

test("a report that cannot be stored costs the run only a warning", async () => {
  const { run, history, settings } = await project();
  const store = await Store.write(settings.history);
  store.exec("CREATE TRIGGER no_room BEFORE INSERT ON reports BEGIN SELECT raise(ABORT, 'no room'); END");
  store.close();
  const outcome = await run();
  expect(exitCodeOf(outcome)).toBe(0);
  expect(problemsOf(outcome).join()).toMatch(/its report is not.*no room/);
  expect(history.run(1)).toMatchObject({ status: "passed", changes: { new: 2 }, hasReport: false });
});

test("lineage is posted to a URL, without the values of variables", async () => {
  const { run, hook, settings } = await project();
  await run({ lineage: settings.alert }, { source: "${DATA}" }, { DATA: CHICKS });
  const source = new URL(settings.alert).origin + "/${FOLDER}/a.csv";
  const lineage = join(settings.history, "../lineage.ndjson");
  await run({ lineage }, { source }, { FOLDER: "private-folder" });
  expect(hook.got.slice(0, 2).map(({ body }) => body)).toMatchObject(
    ["START", "COMPLETE"].map((eventType) => ({ eventType, inputs: [{ namespace: "env", name: "${DATA}" }] })),
  );
  expect(readFileSync(lineage, "utf8")).toContain('"name":"/${FOLDER}/a.csv"');
  expect(readFileSync(lineage, "utf8")).not.toContain("private-folder");
});

test("a segment's error is stored without the values of variables", async () => {
  const { run, history, folder } = await project();
  const rows = Array.from({ length: 24 }, (_, i) => `${i < 12 ? "a" : "b"},${i < 12 ? i : ""},${Math.sin(i)}`);
  writeFileSync(join(folder, "private-name.csv"), ["site,x,y", ...rows].join("\n"));
  const check = { source: "${NAME}.csv", formula: "y ~ x", cluster: undefined, by: "site" };
  await run({}, check, { NAME: "private-name" });
  const stored = [
    history.run(1)?.errors[0].message,
    (history.summary(1) as any).segments[1].error.message,
    history.report(1)?.sections.find(({ segment }) => segment === "b")?.headline,
  ];
  expect(stored).toEqual(Array(3).fill(expect.stringContaining("${NAME}")));
  expect(stored.join()).not.toContain("private-name");
});
