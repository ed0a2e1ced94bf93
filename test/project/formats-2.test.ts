// What the nightly audits of release 0.2.0 stored opens whole in today's build, and the next night carries on from it.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { served } from "../pipelines/serve/support.js";
import { CHANGED_SHOP, NEXT_DAY, NEXT_LOAD, NIGHTS, SCALED_ORDERS, writeLoad, writeNight } from "../released/sales.js";
import { describeInChromium, useChromium } from "../support/chromium.js";
import { lines, ROOT, scratch, undue } from "../support/index.js";
import { postgres } from "../support/postgres.js";

const FROZEN = join(ROOT, "test/fixtures/formats-2");
const text = (...path: string[]) => readFileSync(join(...path), "utf8");
/** What `undue history CHECK --json` gave for each check. */
const SHOWN = JSON.parse(text(FROZEN, "history.json"));
const { url, sql } = await postgres();

/** The stores, with the inputs that they have read. */
function copy() {
  const folder = scratch();
  cpSync(FROZEN, folder, { recursive: true });
  for (const days of NIGHTS) writeNight(folder, days);
  for (let load = 0; load < NEXT_LOAD; load++) writeLoad(folder, load);
  return folder;
}

async function shown(folder: string, check: string) {
  const { code, stdout, stderr } = await undue(["history", check, "--json"], { cwd: folder });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Runs a check, and gives its summary with what the history then shows. */
async function night(folder: string, check: string, env = {}) {
  const { code, stderr } = await undue(["run", "checks.yaml", check], { cwd: folder, env });
  expect(code, stderr).toBe(0);
  return { summary: JSON.parse(text(folder, `${check}.json`)), ...(await shown(folder, check)) };
}

const flagOf = (flags: any[], id: string) => flags.find(({ record }) => record.id === id);

/** Each frozen flag but `resolved` is still open as the same finding, and the acknowledgements are as they were. */
function expectCarriedOn({ flags, acknowledgements }: any, check: string, resolved?: string) {
  for (const { since, acknowledged, reason, record } of SHOWN[check].flags) {
    const identity = { scope: record.scope, finding: { episode: record.finding.episode } };
    const same = { state: "ongoing", since, acknowledged, reason, record: identity };
    if (record.id === resolved) expect(flagOf(flags, record.id)).toBeUndefined();
    else expect(flagOf(flags, record.id), record.id).toMatchObject(same);
  }
  expect(acknowledgements).toMatchObject(SHOWN[check].acknowledgements);
}

/** The two sides hold each of the new rows once, and no other row. */
function expectHandedOver(quarantine: any[], clean: any[], rows: any[]) {
  const handed = [...quarantine, ...clean].map(({ line }) => Number(line)).sort((a, b) => a - b);
  expect(handed).toEqual(rows.map(({ line }) => line));
  for (const { line, undue_row } of quarantine) expect(undue_row).toBe(line);
}

const sides = (folder: string, prefix = "") =>
  ["quarantine", "clean"].map((side) => lines(text(folder, `${prefix}${side}.ndjson`)));

test("a history of version 2 shows the runs, flags and acknowledgements that it showed", async () => {
  const folder = copy();
  for (const check of Object.keys(SHOWN)) expect(await shown(folder, check)).toMatchObject(SHOWN[check]);
});

test("an audit's state carries on, and hands over only the new rows", async () => {
  const folder = copy();
  const rows = writeNight(folder, [NEXT_DAY]);
  const after = await night(folder, "with-state");
  expect(after.summary.state).toMatchObject({ mode: "incremental", rowsRead: rows.length });
  expectCarriedOn(after, "with-state");
  expect(flagOf(after.flags, "s11")).toMatchObject({ state: "new", record: { scope: "cluster" } });

  const [quarantine, clean] = sides(folder);
  expectHandedOver(quarantine, clean, rows);
  const ofShop = (side: any[], shop: string) => side.filter((row) => row.shop === shop);
  expect(ofShop(quarantine, "s11")).toMatchObject([{ undue_id: "s11" }, { undue_id: "s11" }]);
  // Its change was acknowledged and has lasted, so it is the new normal.
  expect(ofShop(clean, CHANGED_SHOP)).toHaveLength(2);
});

test("an audit's memory in the history carries on", async () => {
  const folder = copy();
  writeNight(folder, [NEXT_DAY]);
  const after = await night(folder, "without-state");
  expectCarriedOn(after, "without-state");
  expect(flagOf(after.flags, "s11")).toMatchObject({ state: "new", record: { scope: "cluster" } });
});

test.each(["with-state", "without-state"])(
  "in the check %s, corrected rows resolve their own finding",
  async (check) => {
    const folder = copy();
    writeNight(folder, [23], { hasFaults: false });
    expectCarriedOn(await night(folder, check), check, "s19");
  },
);

test("the state of an audit of single rows, in loads without a time, carries on", async () => {
  const folder = copy();
  const rows = writeLoad(folder, NEXT_LOAD);
  const after = await night(folder, "orders");
  expect(after.summary.state).toMatchObject({ mode: "incremental", rowsRead: rows.length });
  expectCarriedOn(after, "orders");
  const [quarantine, clean] = sides(folder, "orders-");
  expectHandedOver(quarantine, clean, rows);
  expect(quarantine).toContainEqual(expect.objectContaining({ undue_id: String(SCALED_ORDERS[1]) }));
});

test("a check's state of version 2, which leaves its sums in an earlier file, carries on", async () => {
  expect(text(FROZEN, "influence-state/state-2.bin").slice(0, 14)).toBe("undue-state 2\n");
  const folder = copy();
  const rows = writeNight(folder, [NEXT_DAY]);
  const { summary } = await night(folder, "influence");
  expect(summary).toMatchObject({ rows: rows.at(-1)!.line, state: { mode: "incremental", rowsRead: rows.length } });
});

test("the quarantine and clean tables of version 1 have their rows replaced, and keep their views", async () => {
  await sql(text(FROZEN, "tables.sql"));
  // A table that a view reads cannot be dropped and made again.
  await sql("CREATE VIEW held AS TABLE undue_quarantine; CREATE VIEW passed AS TABLE undue_clean");
  const folder = copy();
  const rows = writeNight(folder, [NEXT_DAY]);
  await night(folder, "with-state", { QUARANTINE: url, CLEAN: url });
  const quarantine = await sql("TABLE held");
  expectHandedOver(quarantine, await sql("TABLE passed"), rows);
  expect(quarantine).toContainEqual(expect.objectContaining({ undue_id: "s11", undue_pattern: expect.any(String) }));
});

describeInChromium("a stored report of an audit", () => {
  const open = useChromium();

  /** The report of the night that found the faulty day. It lists that day first. */
  async function opened(check: string) {
    const { runs, flags } = SHOWN[check];
    const { page } = await open(new URL(`/runs/${runs[1].id}/report`, await served(join(copy(), "history.db"))).href);
    await page.waitForSelector(".finding table");
    const sentences = (await page.locator(".finding > summary").allTextContents()).join("\n");
    for (const { record } of flags) expect(sentences).toContain(record.id);
    expect(await page.innerHTML("main")).not.toMatch(/NaN|undefined|⚠/);
    return page;
  }

  test("opens in today's page, with its findings, rows and plot", async () => {
    await (await opened("without-state")).waitForSelector(".finding svg");
  });

  test("opens if it has no stored values, as under a state", async () => {
    await opened("with-state");
  });
});
