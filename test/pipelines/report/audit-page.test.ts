import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Locator } from "playwright-core";
import { expect, test } from "vitest";
import { check, type CheckOptions } from "../../../pipelines/check.js";
import { describeInChromium, useChromium } from "../../support/chromium.js";
import { scratch } from "../../support/index.js";
import { AUDIT, FORMULA, monthOf, sales, salesFile, spoiltSales, visits, type Sale } from "./support.js";

const MARKUP = `a</script><img src=x onerror="alert(1)">`;

describeInChromium("an audit's report in Chromium", () => {
  const open = useChromium();
  async function opened(rows: Sale[], options: Partial<CheckOptions> = {}, width = 1200) {
    const folder = scratch();
    const out = join(folder, "report.html");
    const { records } = await check(salesFile(folder, rows), { ...AUDIT, ...options, out });
    const { page } = await open(pathToFileURL(out).href, { viewport: { width, height: 800 } });
    async function finding(text: string): Promise<Locator> {
      const item = page.locator(".finding", { has: page.locator("summary", { hasText: text }) });
      if ((await item.getAttribute("open")) === null) await item.locator("summary").press("Enter");
      await item.locator("table").waitFor();
      return item;
    }
    return { page, records, finding };
  }
  const marks = async (item: Locator) => (await item.locator("svg").waitFor(), item.locator("g.suspect path").count());

  test.each([1200, 380])("it leads with the sentences, each with its plot and rows, at %i pixels", async (width) => {
    const { page, records, finding } = await opened(spoiltSales(MARKUP), {}, width);
    expect(await page.textContent("h1")).toBe("5 findings to look at");
    expect(await page.locator(".finding > summary").allTextContents()).toEqual(records.map((r) => r.finding!.message));

    const step = await finding(`${MARKUP}:`);
    expect(await marks(step)).toBe(6);
    expect(await step.locator("svg").textContent()).toMatch(/sales \(log scale\).*2021/);
    const { value, fileRow } = records.find(({ id }) => id === MARKUP)!.finding!.examples[0];
    expect(await step.locator("tbody tr:first-child td:not(.minor)").allTextContents()).toEqual([
      "2021-07-01",
      String(value),
      "sales.csv",
      String(fileRow),
    ]);
    expect(await (await finding("s8:")).locator("h3").textContent()).toBe("price of store s8");
    expect(await marks(await finding("2020-09-01:"))).toBe(80);
    expect(await (await finding("2021-02-01:")).locator("h3").textContent()).toBe("Rows in each period");

    expect(await page.getByText("Cook's distance").count()).toBe(0);
    await page.getByText("For statisticians").click();
    await page.locator(".aside figure svg").first().waitFor();
    expect(await page.innerText("main")).toContain("Cook's distance");
    expect(await page.innerText("main")).not.toMatch(/false discovery|p-value/i);
    expect(await page.locator("img").count()).toBe(0);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(width);
  });

  test("with no findings it shows the periods", async () => {
    const { page } = await opened(sales(80));
    expect(await page.textContent("h1")).toBe("Nothing stands out");
    expect(await page.locator("h3").allTextContents()).toEqual(["sales in each period", "Rows in each period"]);
  });

  test("without a time, rows are drawn over their numbers", async () => {
    const rows = sales(80).map((row, i) => (i === 100 ? { ...row, sales: -1 } : row));
    const { page, finding } = await opened(rows, { time: undefined });
    const item = await finding("s4:");
    expect(await marks(item)).toBe(1);
    expect(await item.locator("svg").textContent()).toContain("Row");
    expect(await page.getByText("Over time").count()).toBe(0);
  });

  test("dozens of findings are searched, and shown on request", async () => {
    const rows = sales(1200).map((row, i) => (i % 577 === 0 ? { ...row, sales: 99_999_999 } : row));
    const { page, records } = await opened(rows);
    expect(records.length).toBeGreaterThan(40);
    const shown = page.locator(".finding:visible");
    expect(await shown.count()).toBe(10);
    await page.getByRole("searchbox").fill("S216:");
    expect(await shown.count()).toBe(1);
    await page.getByRole("searchbox").fill("");
    await page.getByRole("button", { name: "Show all" }).click();
    expect(await shown.count()).toBe(records.length);
  });

  test("by segment, the sentences of all segments lead, and open their own", async () => {
    const { page } = await opened(spoiltSales(), { by: "region" });
    expect(await page.textContent("h1")).toBe("7 findings in 2 of 2 segments (region).");
    await page.locator(".sentences li", { hasText: "s8:" }).getByRole("button").click();
    expect(await page.textContent("#segment h2")).toBe("region: r0");
    expect(await page.locator("#segment .finding").count()).toBe(3);
  });

  test("without rows it has their places, and no values", async () => {
    const { page, finding } = await opened(spoiltSales(), { omitRows: true });
    expect(await (await finding("s8:")).locator("th").allTextContents()).toEqual(["month", "File", "Row"]);
    expect(new Set(await page.locator("h3").allTextContents())).toEqual(new Set(["Rows in each period"]));
  });

  async function expectApart(labels: Locator) {
    await labels.first().waitFor();
    const boxes: Record<"x" | "y" | "width" | "height", number>[] = await labels.evaluateAll((all) =>
      all.map((label: any) => label.getBoundingClientRect().toJSON()),
    );
    expect(boxes.length).toBeGreaterThan(1);
    const overlapping = boxes.filter((a, i) =>
      boxes
        .slice(0, i)
        .some((b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height),
    );
    expect(overlapping).toEqual([]);
  }

  test("the labels of nearby periods do not overlap", async () => {
    const rows = sales(80).flatMap((row) => (["2020-09", "2020-11"].includes(monthOf(row)) ? [row, row] : [row]));
    const { page } = await opened(rows, {}, 380);
    await expectApart(page.locator("section[aria-label='Over time'] .separate text"));
  });

  test("nor do those of neighbouring rows in a check's report", async () => {
    const rows = visits(60, [], 50).map((row) => (row.site === "s59" && row.t > 44 ? { ...row, y: 400 } : row));
    const out = join(scratch(), "report.html");
    await check(rows as any, { formula: FORMULA, out });
    await expectApart((await open(pathToFileURL(out).href)).page.locator("#unit .separate text"));
  });
});
