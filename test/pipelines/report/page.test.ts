import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import type { BrowserContextOptions } from "playwright-core";
import { expect, test } from "vitest";
import { check, type CheckOptions } from "../../../pipelines/check.js";
import { describeInChromium, useChromium } from "../../support/chromium.js";
import { fixture, scratch, undue } from "../../support/index.js";
import { FORMULA, visits } from "./support.js";

const MARKUP = `</script><!--<img src=x onerror="alert(1)">`;

describeInChromium("the report in Chromium", () => {
  const open = useChromium();
  async function opened(rows: object[], options: Partial<CheckOptions> = {}, context?: BrowserContextOptions) {
    const out = join(scratch(), "report.html");
    await check(rows as any, { formula: FORMULA, ...options, out });
    const tab = await open(pathToFileURL(out).href, context);
    await tab.page.waitForSelector("figure svg");
    return tab;
  }

  test("keys stay text; the list is searched, sorted, exported and used by keyboard", async () => {
    const { page, requests } = await opened(visits(200, ["=1+1", MARKUP]), { name: `</title>${MARKUP}` });
    const keys = () => page.locator("table[aria-label=clusters] td:first-child").allTextContents();
    expect(await page.textContent("h1")).toBe("2 clusters need a look");
    expect(await page.title()).toContain(MARKUP);
    expect((await keys()).slice(0, 2).sort()).toEqual([MARKUP, "=1+1"]);
    for (const key of ["=1+1", MARKUP]) {
      await page.getByRole("button", { name: key }).press("Enter");
      expect(await page.textContent("#unit .callout")).toContain(`site ${key} is flagged`);
    }
    await page.locator("#unit svg text", { hasText: "1212" }).waitFor();
    expect(await page.locator("img").count()).toBe(0);

    await page.getByRole("button", { name: "p-value" }).click();
    expect((await keys()).slice(-2).sort()).toEqual([MARKUP, "=1+1"]);
    await page.getByRole("searchbox").fill("=1");
    expect(await keys()).toEqual(["=1+1"]);
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Export CSV").click()]);
    expect(
      readFileSync(await download.path(), "utf8")
        .split("\n")
        .slice(1),
    ).toEqual([expect.stringMatching(/^"'=1\+1","Flagged",6,/), ""]);
    expect(requests.filter((url) => !/^(file|blob|data):/.test(url))).toEqual([]);
  });

  test("a run with no flags, on a narrow screen, dark and then light", async () => {
    const { page } = await opened(visits(30), {}, { viewport: { width: 380, height: 700 }, colorScheme: "dark" });
    const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
    expect(await page.textContent("h1")).toBe("No cluster is flagged");
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(380);
    expect(await background()).toBe("rgb(17, 20, 24)");
    await page.getByText("Light theme").click();
    expect(await background()).toBe("rgb(246, 247, 249)");
  });

  test("an unflagged cluster that dominates the fit heads the list, and the page is not green", async () => {
    const rows = visits(200).map((row) => (row.site === "s7" && row.t === 5 ? { ...row, t: 500 } : row));
    const { page } = await opened(rows, { threshold: 1e9 });
    expect(await page.textContent("h1")).toBe("No cluster is flagged, but 1 dominates the fit");
    expect(await page.locator(".verdict.good").count()).toBe(0);
    expect(await page.locator("table[aria-label=clusters] td").first().textContent()).toBe("s7");
    expect(await page.textContent("main")).not.toContain("no reason to doubt");
  });

  test("it says what is binned, sampled, not listed and left out", async () => {
    const { page } = await opened(visits(2500, [], 3), { top: 600, omitRows: true });
    const text = await page.textContent("main");
    for (const words of [
      "500 most suspect of 600",
      "2,000, 100 of them flagged, are binned",
      "an even sample",
      "Raw rows were left out",
    ])
      expect(text).toContain(words);
  });

  test("each segment can be opened, also one that failed", async () => {
    const rows = [...visits(60, ["bad"]), { site: "z", t: 0, arm: MARKUP, y: 1 }];
    const { page } = await opened(rows, { by: "arm" });
    expect(await page.textContent("#segment")).toContain("site bad is flagged");
    await page.getByRole("button", { name: "arm1" }).click();
    expect(await page.textContent("#segment h1")).toBe("No cluster is flagged");
    await page.getByRole("button", { name: MARKUP }).click();
    expect(await page.textContent("#segment")).toContain("Not checked");
  });

  test.each([
    ["glm-finney", [], "cutoff"],
    ["glmm-herds", [], "Distance by size"],
    ["gee-epilepsy", ["--pairs", "4"], "Several clusters together"],
    ["mixed-oats-nested", ["--flip", "nitro"], "Hollow dots"],
    ["mixed-sleep", ["--set", "308,309"], "Several clusters together"],
    ["mixed-sleep", ["--bootstrap", "50", "--rank-by", "cscd1", "--top", "2"], "cscd1"],
    ["multivariate-cars", [], "Distance by response"],
    ["linear-sole-support", [], "cannot be estimated without it"],
    ["robust-chicks-huber", [], "Can the model be trusted?"],
    ["spline-chicks", ["--measures", "all"], "The fitted curve"],
  ])("%s", async (name, more, words) => {
    const { args } = JSON.parse(readFileSync(join(dirname(fixture(name)), "case.json"), "utf8"));
    const out = join(scratch(), "report.html");
    const run = await undue(["check", fixture(name), ...args, ...more, "--out", out]);
    expect(existsSync(out), run.stderr).toBe(true);
    const { page } = await open(pathToFileURL(out).href);
    await page.waitForFunction("!document.querySelector('.canvas:empty')");
    expect(await page.innerText("main")).toContain(words);
    expect(await page.innerHTML("main")).not.toMatch(/NaN|undefined|⚠/);
  });
});
