// Runs the examples and follows the links of the README and every page of docs/. docs/contributing.md gives the rules.
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { globSync } from "tinyglobby";
import { describe, expect, test } from "vitest";
import { COMMAND, ROOT, scratch, undue } from "../support/index.js";

const PAGES = globSync(["README.md", "docs/**/*.md"], { cwd: ROOT });
const BLOCK = /^(?:<!-- (.*) -->\n+)?```(\w*)\n([^]*?)^```$/gm;
const read = (page: string) => readFileSync(join(ROOT, page), "utf8");
const prose = (page: string) => read(page).replace(BLOCK, "");

/** The programs of a page, each with the output that the page shows for it. */
function examplesOf(page: string) {
  const blocks = [...read(page).matchAll(BLOCK)].map(([, note = "", language, text]) => ({ note, language, text }));
  return blocks.flatMap(({ note, language, text }, i) => {
    if (note.startsWith("not run")) return [];
    const output = blocks[i + 1]?.note === "output" ? blocks[i + 1].text : undefined;
    if (language === "js") return [{ language, text, output }];
    const commands = text
      .replaceAll("\\\n", "")
      .replaceAll("npx undue", "undue")
      .split("\n")
      .filter((line) => /(^|\| )undue /.test(line));
    return language === "sh" && commands.length > 0 ? [{ language, text: commands.join("\n"), output }] : [];
  });
}

/** A folder like a user's project, with the package installed and the example data at hand. */
function project() {
  const folder = scratch();
  cpSync(join(ROOT, "config"), join(folder, "config"), { recursive: true });
  mkdirSync(join(folder, "node_modules"));
  for (const name of readdirSync(join(ROOT, "node_modules")))
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  symlinkSync(ROOT, join(folder, "node_modules/undue"));
  return folder;
}

function runExample(cwd: string, language: string, text: string) {
  const options = { cwd, env: { ...process.env, NODE: process.execPath, COMMAND, FORCE_COLOR: "0" } };
  if (language === "sh")
    return promisify(execFile)(
      "bash",
      ["-eo", "pipefail", "-c", `undue() { "$NODE" "$COMMAND" "$@"; }\n${text}`],
      options,
    );
  writeFileSync(join(cwd, "example.mjs"), text);
  return promisify(execFile)(process.execPath, ["example.mjs"], options);
}

/** The anchors that GitHub gives a page's headings. */
const anchorsOf = (page: string) =>
  [...prose(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );

describe.each(PAGES)("%s", (page) => {
  const examples = examplesOf(page);
  if (examples.length > 0)
    test("its examples run, and print what it shows", async () => {
      const folder = project();
      for (const { language, text, output } of examples) {
        const { stdout } = await runExample(folder, language, text);
        if (output !== undefined) expect(stdout, text).toBe(output);
      }
    });

  test("its links lead somewhere", () => {
    const links = [
      ...prose(page)
        .replace(/`[^`\n]*`/g, "")
        .matchAll(/\]\((?![a-z]+:)([^)#]*)(?:#([^)]*))?\)/g),
    ];
    const broken = links.filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test("the README has examples, and links every page", () => {
  expect(examplesOf("README.md").length).toBeGreaterThan(0);
  expect(PAGES.filter((page) => page !== "README.md" && !read("README.md").includes(`(${page}`))).toEqual([]);
});

test("every option, field and error code is documented", async () => {
  const manual = PAGES.map(read).join("\n");
  const options = (await undue(["check", "--help"])).stdout.match(/(?<=^ {2})--[a-z-]+/gm)!;
  const { Summary, SegmentedSummary } = JSON.parse(read("config/summary.schema.json")).definitions;
  const fields = [JSON.parse(read("config/record.schema.json")), Summary, SegmentedSummary].flatMap(({ properties }) =>
    Object.keys(properties),
  );
  const codes = read("src/errors.ts").match(/(?<=^ {2})[A-Z_]+(?=: \d)/gm)!;
  expect([...options, ...fields, ...codes].filter((name) => !new RegExp(`\`${name}[\` ]`).test(manual))).toEqual([]);
});
