import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { audit, type AuditOptions } from "../../../pipelines/audit/index.js";
import { describeInChromium, useChromium } from "../../support/chromium.js";
import { scratch } from "../../support/index.js";
import { scene } from "../history/support.js";
import { served } from "../serve/support.js";
import { readings, spoiltReadings, tableFile } from "./support.js";

/** Sound series, and one more row that has no time. */
const withGaps = () => [...readings(), { ...readings(1)[0], day: "" }];

describeInChromium("the pages of an audit without a model", () => {
  const open = useChromium();
  async function opened(rows: object[], options: AuditOptions = {}, width = 1200) {
    const folder = scratch();
    const out = join(folder, "report.html");
    const { records } = await audit(tableFile(folder, rows), { threads: 1, ...options, out });
    return { records, ...(await open(pathToFileURL(out).href, { viewport: { width, height: 800 } })) };
  }

  test.each([1200, 380])("each finding has its plot, and nothing speaks of a model, at %i pixels", async (width) => {
    const { page, records } = await opened(spoiltReadings(), {}, width);
    expect(await page.locator(".finding > summary").allTextContents()).toEqual(records.map((r) => r.finding!.message));
    for (const summary of (await page.locator(".finding > summary").all()).slice(1)) await summary.click();
    await page.locator(".finding svg").nth(3).waitFor();
    expect(await page.locator(".finding h3").allTextContents()).toEqual([
      "orders of US/s5",
      "orders of JP/s0",
      "orders of DE/s1",
      "visits of US/s2",
    ]);
    expect(await page.locator(".finding").nth(2).locator("g.suspect path").count()).toBe(records[2].finding!.rows);
    const text = await page.innerText("main");
    expect(text).toMatch(/The latest come first.*Stuck value/s);
    expect(text).not.toMatch(/model|estimate|peers|cluster|statisticians|not judged/i);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(width);
  });

  test("a sound table is green only if all of it was judged", async () => {
    expect(await (await opened(readings())).page.textContent(".verdict.good h1")).toBe("Nothing stands out");
    const { page } = await opened(withGaps());
    expect(await page.textContent(".verdict.neutral h1")).toBe("Nothing stands out in what was judged");
    expect(await page.textContent(".callout")).toContain("Not judged is not passed: 1 row (no time).");
  });

  test("nor is an audit by segment", async () => {
    // In one country, every shop has a blank on one day in five, so that blanks are no finding there.
    const rows = readings().map((row, i) => (i % 3 === 0 && i % 5 === 0 ? { ...row, orders: null } : row));
    const { page } = await opened(rows, { response: "orders", cluster: "shop", time: "day", by: "country" });
    expect(await page.textContent(".verdict.neutral h1")).toMatch(/but not everything was judged\.$/);
    expect(await page.textContent("main > .callout")).toContain("120 rows (no value)");
    expect(await page.getByText("None, but not all judged").count()).toBe(1);
  });

  test("the dashboard hides the model, and says what was not judged", async () => {
    const { summary } = await audit(tableFile(scratch(), withGaps()), { threads: 1 });
    const { settings, night } = await scene();
    await night([], {}, summary);
    const { page } = await open(await served(settings.history));
    await page.getByRole("link", { name: "visits" }).click();
    await page.getByRole("heading", { name: "visits: nothing" }).waitFor();
    const views = [await page.innerText("main")];
    await page.getByRole("table", { name: "Runs" }).getByRole("link").first().click();
    await page.locator(".verdict.neutral", { hasText: "Run of" }).waitFor();
    for (const text of [...views, await page.innerText("main")]) {
      expect(text).toContain("Not judged is not passed: 1 row (no time).");
      expect(text).not.toMatch(/model|statisticians/i);
    }
  });
});
