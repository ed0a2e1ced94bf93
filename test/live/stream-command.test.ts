import { tableFromJSON, tableToIPC } from "apache-arrow";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { COMMAND, lines, ROOT, scratch, undue } from "../support/index.js";
import { MIXED, run, stream } from "./support.js";

const ARGS = ["stream", "--formula", MIXED.formula, "--warm-up", "60", "--all"];
const FIXTURE = readFileSync(join(ROOT, "test/fixtures/live/v1.checkpoint"), "utf8");
const rows = stream(1, 200);
const ndjson = (some: any[]) => some.map((row) => `${JSON.stringify(row)}\n`).join("");
const expected = async () => JSON.parse(JSON.stringify((await run([rows], { ...MIXED, all: true })).records));
const until = (check: () => void) => vi.waitFor(check, 30_000);

/** The command, with its input left open. */
function start(args: string[], cwd?: string) {
  const child = spawn(process.execPath, [COMMAND, ...ARGS, ...args], { cwd });
  child.stdin.on("error", () => undefined);
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, closed: once(child, "close") };
}

test("after SIGKILL in the warm-up, past a checkpoint and at one, nothing is lost or doubled", async () => {
  const cwd = scratch();
  const args = ["--checkpoint", "state", "--append", "out", "--replay"];
  const read = (name: string) => (existsSync(join(cwd, name)) ? readFileSync(join(cwd, name), "utf8") : "");
  for (const [count, every] of [
    [102, "0"],
    [402, "1000"],
    [602, "0"],
  ] as const) {
    const { child, closed } = start([...args, "--checkpoint-every", every], cwd);
    child.stdin.write(ndjson(rows.slice(0, count)));
    await until(() =>
      every === "0"
        ? expect(read("state")).toContain(`"rows":${count},`)
        : expect(lines(read("out"))).toHaveLength(100),
    );
    if (count === 602) expect((await undue([...ARGS, ...args], { cwd })).stderr).toMatch(/in use.*BAD_STORE/);
    child.kill("SIGKILL");
    await closed;
  }
  expect((await undue([...ARGS, ...args], { cwd, input: ndjson(rows) })).code).toBe(0);
  expect(lines(read("out"))).toEqual(await expected());
}, 90_000);

test("Arrow is scored as it arrives, and SIGTERM keeps the open cluster for the next run", async () => {
  const cwd = scratch();
  const { child, closed } = start(["--checkpoint", "state"], cwd);
  let output = "";
  child.stdout.on("data", (text) => (output += text));
  child.stdin.write(tableToIPC(tableFromJSON(rows.slice(0, 402)), "stream"));
  await until(() => expect(lines(output)).toHaveLength(100));
  child.kill("SIGTERM");
  expect((await closed)[0]).toBe(0);
  const rest = await undue([...ARGS, "--checkpoint", "state"], { cwd, input: `${ndjson(rows.slice(402))}{broken` });
  expect(rest.stderr).toMatch(/after row 402[^]*row 801 .*skipped/);
  expect(lines(output + rest.stdout)).toEqual(await expected());
}, 60_000);

test("a closed pipe ends the run", async () => {
  const { child, closed } = start([]);
  child.stdout.destroy();
  child.stdin.write(ndjson(rows));
  expect((await closed)[0]).toBe(0);
}, 60_000);

test("a version 1 checkpoint opens", async () => {
  // The fixture was saved after the first 50 of these rows.
  const options = { ...MIXED, warmUp: 10, all: true };
  const { records } = await run([rows.slice(50, 120)], { ...options, resume: FIXTURE });
  expect(records).toEqual((await run([rows.slice(0, 120)], options)).records.slice(12));
  await expect(run([], { formula: "y ~ x", resume: FIXTURE })).rejects.toThrow(/was made with --formula/);
});

test.each([
  ["damaged", FIXTURE.replace('"c3"', '"c4"')],
  ["Upgrade", FIXTURE.replace('"version":1', '"version":2')],
])(
  "a checkpoint that cannot be read is left untouched: %s",
  async (word, text) => {
    const path = join(scratch(), "state");
    writeFileSync(path, text);
    const { code, stderr } = await undue([...ARGS, "--checkpoint", path], { input: ndjson(rows) });
    expect([code, readFileSync(path, "utf8")]).toEqual([3, text]);
    expect(stderr).toMatch(new RegExp(`${word}.*BAD_STORE`));
  },
  60_000,
);
