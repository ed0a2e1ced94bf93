import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { webhookSink } from "../../../connectors/index.js";
import { check } from "../../../pipelines/check.js";
import { acknowledge, withdraw } from "../../../pipelines/history/acknowledge.js";
import type { InfluenceRecord } from "../../../src/results.js";
import { describeInChromium, useChromium } from "../../support/chromium.js";
import { scratch, undue } from "../../support/index.js";
import { AUDIT, salesFile, spoiltSales } from "../report/support.js";
import { served } from "../serve/support.js";
import { scene } from "./support.js";

const found = (scope: "cluster" | "period", message: string) =>
  ({ id: "2014", scope, pattern: "scaled", finding: { message } }) as Partial<InfluenceRecord>;
const [STORE, YEAR] = [found("cluster", "store 2014: <!channel> is high."), found("period", "year 2014: y is low.")];

/** A folder whose checks.yaml audits sales with five faults. */
function configured(name?: string): string {
  const cwd = scratch();
  salesFile(cwd, spoiltSales(name));
  const checks = [{ name: "sales", source: "sales.csv", ...AUDIT }];
  writeFileSync(join(cwd, "checks.yaml"), JSON.stringify({ version: 1, checks }));
  return cwd;
}

test("a period and a cluster with one id are raised, acknowledged and resolved apart", async () => {
  const { night, settings, history, hook } = await scene();
  expect((await night([STORE, YEAR])).changes).toMatchObject({ new: 2 });
  const flag = { check: "visits", id: "2014" };
  await expect(acknowledge(settings.history, flag, "fine")).rejects.toThrow("Add --scope cluster or --scope period");
  const { code } = await undue([
    "ack",
    "visits",
    "2014",
    "--scope",
    "period",
    "--reason",
    "fine",
    "--history",
    settings.history,
  ]);
  expect(code).toBe(0);
  expect(history.acknowledgements("visits")).toMatchObject([{ id: "2014", scope: "period" }]);
  expect(history.waitingFlags("visits").map(({ record }) => record.scope)).toEqual(["cluster"]);
  expect((await night([YEAR])).changes).toEqual({ new: 0, ongoing: 0, resolved: 1, acknowledged: 1 });
  expect(hook.got[1].body.resolved).toMatchObject([{ scope: "cluster", message: STORE.finding!.message }]);

  await expect(withdraw(settings.history, { ...flag, scope: "cluster" })).rejects.toThrow("is not acknowledged");
  await withdraw(settings.history, flag);
  expect((await night([YEAR])).changes).toMatchObject({ ongoing: 1, acknowledged: 0 });
});

test("a Slack alert gives the sentences, as text", async () => {
  const { night, hook } = await scene();
  await night([STORE, { ...YEAR, segment: "north" }], { alertFormat: "slack" });
  expect(hook.got[0].body.text.split("\n").slice(1)).toEqual([
    "• new: store 2014: &lt;!channel&gt; is high.",
    "• new in north: year 2014: y is low.",
  ]);
});

test("so does the Slack sink", async () => {
  const { folder, settings, hook } = await scene();
  const out = webhookSink(settings.alert, { format: "slack" });
  const { records } = await check(salesFile(folder, spoiltSales("a<!here>")), { ...AUDIT, out });
  const [verdict, ...lines] = hook.got[0].body.text.split("\n");
  expect(verdict).toContain("5 findings among 80 series");
  expect(lines).toEqual(records.map(({ finding }) => `• ${finding!.message.replace("<!here>", "&lt;!here&gt;")}`));
});

test("run and history give the sentences, and run says where to look next", async () => {
  const cwd = configured();
  const first = await undue(["run"], { cwd });
  expect(first.stdout).toMatch(/^\w+ +sales: 5 findings \(5 new\)\n( {8}new: .*\n){5}$/);
  expect(first.stdout).toContain("new: s3: sales is about 1,000 times too low");
  expect(first.stderr).toMatch(/Next: run `undue serve checks.yaml`.*`undue history sales --config checks.yaml`.*\n$/);

  await undue(["ack", "sales", "s3", "--reason", "in thousands now"], { cwd });
  expect((await undue(["run"], { cwd })).stdout).not.toContain("s3:");
  const { stdout } = await undue(["history", "sales"], { cwd });
  expect(stdout).toMatch(/^s3: sales is about 1,000 times too low.*\n {2}cluster s3: acknowledged/m);
  expect(stdout.indexOf("period 2020-09-01: ongoing")).toBeLessThan(stdout.indexOf("Started (UTC)"));
  expect(stdout).not.toContain("Cook");
  expect((await undue(["history"], { cwd })).stdout).toMatch(/^sales: .* And 3 more\.\n\nCheck/);
});

describeInChromium("the dashboard of an audit", () => {
  const open = useChromium();

  test("every view leads with the sentences, and the stored report has the plots", async () => {
    const markup = 'a<img src=x onerror="alert(1)">';
    const cwd = configured(markup);
    await undue(["run"], { cwd });
    const { page } = await open(await served(join(cwd, ".undue/history.db")), {
      viewport: { width: 380, height: 800 },
    });
    await page.getByText("And 2 more.").waitFor();
    await page.getByRole("link", { name: "sales" }).click();
    await page.getByRole("table", { name: "Findings" }).waitFor();
    expect(await page.textContent("h1")).toBe("sales: 5 findings to look at");
    expect(await page.textContent(".verdict .sentences")).toContain(`${markup}: sales is about 1,000 times too low`);
    expect(await page.innerText("main")).not.toMatch(/Cook|Influence|Coefficients/);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(380);

    await page.getByRole("table", { name: "Runs" }).getByRole("link").first().click();
    await page.getByRole("heading", { name: "Run of" }).waitFor();
    expect(await page.locator(".verdict .sentences li").count()).toBe(5);
    expect(await page.locator("img").count()).toBe(0);
    await page.getByRole("link", { name: "Open the report" }).click();
    await page.locator(".finding g.suspect path").first().waitFor();
  });
});
