import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { tableFromJSON, tableToIPC } from "apache-arrow";
import { expect, onTestFinished, test, vi } from "vitest";
import { splitList } from "../../pipelines/cli/flags.js";
import { csv, file, visits } from "../dataset/rows.js";
import { COMMAND, lines, scratch, undue } from "../support/index.js";

const rows = visits(40).map((row) => (row.g === "c7" ? { ...row, y: row.y + 15 * row.x } : row));
const formula = ["--formula", "y ~ x + (t | g)"];

test("a pipe gets NDJSON and nothing else, from a file or from Arrow on standard input", async () => {
  const fromFile = await undue(["check", file("visits.csv", csv(rows)), ...formula]);
  expect(fromFile).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^undue: warning: the flagged units inflate.*\n$/),
  });
  expect(lines(fromFile.stdout)[0]).toMatchObject({ id: "c7", flagged: true });
  expect(await undue(["check", "-", ...formula], { input: tableToIPC(tableFromJSON(rows)) })).toEqual(fromFile);
});

test.each([
  [[...formula, "--fail-on", "1"], 1, "--fail-on is 1"],
  [[...formula, "--fail-on", "30"], 0, ""],
  [[], 2, "--formula is required"],
  [["--formula", "y ~ xx"], 2, "[UNKNOWN_COLUMN]"],
  [[...formula, "--alpha", "2"], 2, "--alpha"],
  [[...formula, "--treads", "2"], 2, "--threads"],
  [[...formula, "--memory", "lots"], 2, "512MB"],
])("%j exits with %i", async (args, code, words) => {
  const result = await undue(["check", file("visits.csv", csv(rows)), ...args]);
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(words) });
  expect(result.stdout.includes('"c7"')).toBe(code < 2);
});

test("a run that cannot write its temporary data exits with 3", async () => {
  const path = file("visits.csv", csv(rows));
  const result = await undue(["check", path, ...formula, "--memory", "0"], { env: { TMPDIR: join(path, "none") } });
  expect(result).toMatchObject({ code: 3, stderr: expect.stringContaining("set TMPDIR") });
});

test("Ctrl-C ends a run that waits for input, and removes its files", async () => {
  const folder = scratch();
  const child = spawn(process.execPath, [COMMAND, "check", "-", ...formula, "--memory", "0"], {
    env: { ...process.env, TMPDIR: folder },
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  child.stdin.on("error", () => undefined).write(csv(visits(12_000)));
  await vi.waitFor(() => expect(readdirSync(folder)).not.toEqual([]), 30_000);
  child.kill("SIGINT");
  await vi.waitFor(() => expect(child.exitCode).toBe(130), 20_000);
  expect(readdirSync(folder)).toEqual([]);
});

const hasScript = spawnSync("script", ["--version"], { encoding: "utf8" }).stdout?.includes("util-linux");

test.runIf(hasScript)("a terminal gets a progress bar while it waits, and then a table", async () => {
  const env = {
    ...process.env,
    NODE: process.execPath,
    COMMAND,
    DATA: file("visits.csv", csv(rows)),
    GO: join(scratch(), "go"),
  };
  const line = `(until [ -e "$GO" ]; do sleep 0.1; done; cat "$DATA") | "$NODE" "$COMMAND" check - --formula '${formula[1]}'`;
  const child = spawn("script", ["-qec", line, "/dev/null"], { env });
  onTestFinished(() => void child.kill());
  let screen = "";
  child.stdout.setEncoding("utf8").on("data", (text) => (screen += text));
  await vi.waitFor(() => expect(screen).toContain("reading ["), 30_000);
  file("go", "", join(env.GO, ".."));
  expect((await once(child, "close"))[0]).toBe(0);
  expect(screen).toContain("c7");
  expect(screen).not.toContain('"id"');
});

test("a list splits at commas outside brackets and backticks", () => {
  expect(splitList("x, pmax(x, 0),`a,b`")).toEqual(["x", "pmax(x, 0)", "`a,b`"]);
});
