import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../../pipelines/config/load.js";
import { acknowledge } from "../../../pipelines/history/acknowledge.js";
import { runCheck } from "../../../pipelines/run/run-check.js";
import { describeInChromium, useChromium } from "../../support/chromium.js";
import { ROOT, scratch } from "../../support/index.js";
import { scene, signal } from "../history/support.js";
import { served, TOKEN } from "./support.js";

const MARKUP = '<img src=x onerror="alert(1)"></script>&#';
const fit = (x: number) => ({
  flagged: 0,
  warnings: [],
  coefficients: { [MARKUP]: x },
  standardErrors: { [MARKUP]: 1 },
});

describeInChromium("the dashboard", () => {
  const open = useChromium();

  test("an empty history says what to do; a run with no flags then appears by itself", async () => {
    const { settings, night } = await scene();
    const url = await served(settings.history, { token: TOKEN });
    const { page } = await open(url, { httpCredentials: { username: "me", password: TOKEN } });
    await page.clock.install();
    await page.reload();
    expect(await page.textContent("h1")).toBe("No check has run yet");
    await night([], {}, fit(1));
    await page.clock.fastForward(30_000);
    await page.getByRole("link", { name: "visits" }).waitFor();
    expect(await page.textContent("h1")).toBe("The data looks fine");
    await page.getByRole("link", { name: "visits" }).click();
    await page.locator("figure svg").nth(1).waitFor();
    expect(await page.textContent("h1")).toBe("visits: nothing is flagged");
    expect(page.url()).not.toContain(TOKEN);
  });

  test("markup stays text in every view, by keyboard on a narrow screen", async () => {
    const { settings, night } = await scene();
    await night(["gone", "stays", "known"], { name: MARKUP }, fit(1));
    await night(new Error(MARKUP), { name: MARKUP });
    await acknowledge(settings.history, { check: MARKUP, id: "known" }, MARKUP);
    await night([MARKUP, "stays", "known"], { name: MARKUP }, fit(2));
    const url = await served(settings.history);
    const { page, requests } = await open(url, { viewport: { width: 380, height: 700 } });
    // Without limits the check has passed, which must not read as fine.
    expect(await page.textContent("h1")).toBe("1 of 1 check needs a look");
    for (const key of ["Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    await page.locator("figure svg").nth(1).waitFor();
    expect(await page.textContent("h1")).toBe(`${MARKUP}: 2 flags to look at`);
    const cells = (k: number) => page.locator(`table[aria-label=Flags] td:nth-child(${k})`).allTextContents();
    expect(await cells(1)).toEqual([MARKUP, "stays", "known", "gone"]);
    expect(await cells(2)).toEqual(["!New", "!Ongoing", "iAcknowledged", "✓Resolved"]);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(380);
    await page.locator("table[aria-label=Runs] a").nth(1).press("Enter");
    await page.getByRole("heading", { name: "UTC: error" }).waitFor();
    expect(await page.textContent(".callout")).toContain(MARKUP);
    expect(await page.locator("img").count()).toBe(0);
    expect(requests.filter((request) => !request.startsWith(url))).toEqual([]);
  });

  test("a real run's report opens from its check, in a sandbox", async () => {
    const config = await loadConfig(join(ROOT, "config/examples/checks.yaml"), ["growth"], {});
    config.shared.history = join(scratch(), "history.db");
    await runCheck(config, config.checks[0], signal);
    const { page } = await open(`${await served(config.shared.history)}#check=growth`);
    await page.getByRole("link", { name: "Open the report", exact: true }).click();
    await page.waitForURL(/report$/);
    await page.locator("figure svg").first().waitFor();
    expect(await page.evaluate("origin")).toBe("null");
  });
});
