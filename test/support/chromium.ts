import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Browser, type BrowserContextOptions } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect } from "vitest";

const executablePath = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
  .find((path) => existsSync(path));

/** A suite that needs Chromium. Without it the suite is skipped, unless CI is set: then `useChromium` fails it. */
export const describeInChromium = describe.skipIf(!executablePath && !process.env.CI);

/**
 * Starts Chromium for the suite, and gives a function that opens a URL. A page's errors, breaches of its content
 * security policy and dialogs go to `problems`, and fail the test unless it takes them out.
 */
export function useChromium() {
  let browser: Browser;
  const problems: string[] = [];
  beforeAll(async () => {
    if (!executablePath) throw new Error("CI is set, and Chromium is not on PATH. Install it, as .ci/run does.");
    browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  });
  afterEach(async () => {
    const found = problems.splice(0);
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(found).toEqual([]);
  });
  afterAll(() => browser?.close());
  return async (url: string, options: BrowserContextOptions = {}) => {
    const page = await (await browser.newContext(options)).newPage();
    const requests: string[] = [];
    page.on("request", (request) => requests.push(request.url()));
    page.on("pageerror", (error) => problems.push(String(error)));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("dialog", (dialog) => (problems.push(`dialog: ${dialog.message()}`), dialog.dismiss()));
    await page.goto(url);
    return { page, problems, requests };
  };
}
