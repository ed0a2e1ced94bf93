import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadConfig } from "../../pipelines/config/load.js";
import { acknowledge } from "../../pipelines/history/acknowledge.js";
import { runCheck } from "../../pipelines/run/run-check.js";
import { exitCodeOf } from "../../pipelines/run/verdict.js";
import { scene, signal } from "../pipelines/history/support.js";
import { lines, random } from "../support/index.js";
import { csvOf } from "../support/shops.js";

export const dateOf = (night: number) => new Date(Date.UTC(2024, 0, night)).toISOString().slice(0, 10);

/** One night's rows of stores whose noise has standard deviation 1. Night 1 is a Monday. */
export function salesOf(night: number, { seed = 2, stores = 30, each = 5, heavy = false, newStores = false } = {}) {
  const { normal } = random(1000 * seed + night);
  const t4 = () => normal() / Math.sqrt((normal() ** 2 + normal() ** 2 + normal() ** 2 + normal() ** 2) / 2);
  return Array.from({ length: stores }, (_, i) => {
    const store = newStores ? night * stores + i : i;
    const level = 2 * random(7919 * seed + 31 * store + 5).normal();
    return Array.from({ length: each }, () => {
      const x = Number(normal().toFixed(3));
      const y = 50 + level + 2 * x + (heavy ? t4() : normal());
      return { store: `s${store}`, day: dateOf(night), x, y: Number(y.toFixed(3)) as number | string };
    });
  }).flat();
}

export type Sales = ReturnType<typeof salesOf>;

export const changed = (rows: Sales, change: (y: number) => number | string, store?: string): Sales =>
  rows.map((row) => (store === undefined || row.store === store ? { ...row, y: change(row.y as number) } : row));

/** The ways in which a nightly audit may be set up. */
export const SETUPS = {
  "with a state": { state: "state", time: "day" },
  "without a state": { time: "day" },
  "with a state and no time": { state: "state" },
};

/** A folder of nightly partitions, with a config that audits them and alerts a webhook. */
export async function warehouse(more: any, { oneFile = false } = {}) {
  const { folder, hook, history, settings } = await scene();
  const check = { name: "sales", source: "data", formula: "y ~ x + (1 | store)", rule: "audit", failOn: 1, threads: 1 };
  const config = join(folder, "checks.yaml");
  const checks = [{ ...check, out: "found.ndjson", alert: settings.alert, ...more }];
  writeFileSync(config, JSON.stringify({ version: 1, history: "history.db", keepReports: 0, checks }));
  mkdirSync(join(folder, "data"));
  const fileOf = (night: number) => (oneFile ? "all.csv" : `${dateOf(night)}.csv`);

  function load(night: number, rows: object[]) {
    const path = join(folder, "data", fileOf(night));
    if (oneFile && existsSync(path)) appendFileSync(path, csvOf(rows).replace(/^.*\n/, "").replace(/\n?$/, "\n"));
    else writeFileSync(path, csvOf(rows).replace(/\n?$/, "\n"));
  }

  async function run() {
    const [loaded, before] = [await loadConfig(config), hook.got.length];
    const outcome = await runCheck(loaded, loaded.checks[0], signal);
    if (outcome.errors.length > 0) throw outcome.errors[0];
    const records = lines(readFileSync(join(folder, "found.ndjson"), "utf8"));
    return {
      code: exitCodeOf(outcome),
      summary: outcome.summary as any,
      changes: outcome.changes,
      records,
      found: records.map(({ id, pattern }: any) => `${id} ${pattern}`).sort(),
      alerted: hook.got.slice(before).map(({ body }) => body.new.map(({ id }) => id)),
    };
  }

  return {
    folder,
    history,
    hook,
    load,
    run,
    /** A period is a day, or without a time the file that it came in. */
    periodOf: (night: number) => (more.time ? dateOf(night) : fileOf(night)),
    night: (night: number, rows: object[]) => (load(night, rows), run()),
    ack: (id: string) => acknowledge(settings.history, { check: "sales", id }, "known"),
    /** Loads some nights and judges them in one run. */
    backfill(nights: number, rowsOf: (night: number) => object[] = salesOf) {
      for (let night = 1; night <= nights; night++) load(night, rowsOf(night));
      return run();
    },
  };
}

export const QUIET = { code: 0, found: [], alerted: [] };
