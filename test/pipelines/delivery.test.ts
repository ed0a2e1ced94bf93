import { linkSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { openSource, webhookSink, type Sink } from "../../connectors/index.js";
import { defaultName } from "../../pipelines/check-name.js";
import { check } from "../../pipelines/index.js";
import { receiver } from "../connectors/sinks/receiver.js";
import { csv, file, visits } from "../dataset/rows.js";
import { lines, scratch, undue } from "../support/index.js";

const rows = visits(40);
const formula = "y ~ x + (1 | g)";
const everyRow = ["check", "-", "--formula", "y ~ x", "--all"];
const read = (...path: string[]) => lines(readFileSync(join(...path), "utf8"));

test.each(["open", "write", "commit"])("a sink that fails at %s costs nothing", async (when) => {
  const folder = scratch();
  const step = (name: string) => () => (name === when ? Promise.reject(new Error("down")) : Promise.resolve());
  const broken: Sink = {
    name: "queue",
    open: () => step("open")().then(() => ({ write: step("write"), commit: step("commit") })),
  };
  const many = visits(800);
  const out = [broken, join(folder, "good.ndjson")];
  const error = await check(many, { formula: "y ~ x", all: true, out, undelivered: folder }).catch((error) => error);
  expect(error).toMatchObject({ code: "DELIVERY_FAILED", message: expect.stringContaining("queue failed: down") });
  expect(error.message).toContain(error.place.file);
  expect(read(error.place.file)).toHaveLength(many.length);
  expect(read(error.place.file)).toEqual(read(folder, "good.ndjson"));
});

test("a webhook that goes down midway leaves just what it did not acknowledge", async () => {
  const { url, requests } = await receiver((response, n) => (n === 1 ? response.end() : response.destroy()));
  const out = webhookSink(url, { batchSize: 15, backoff: 0 });
  const error = await check(rows, { formula, all: true, out, name: "n", undelivered: scratch() }).catch(
    (error) => error,
  );
  expect(requests[0].body.check).toBe("n");
  expect([...requests[0].body.records, ...read(error.place.file)]).toEqual(
    (await check(rows, { formula, all: true })).records,
  );
});

test("the command exits with 3 for a failed webhook, and tells no secret", async () => {
  const [{ url }, cwd] = [await receiver((response) => response.writeHead(403).end()), scratch()];
  const result = await undue([...everyRow, "--out", url, "--out", "a.csv", "--fail-on", "1"], {
    cwd,
    input: csv(rows),
  });
  expect(result).toMatchObject({ code: 3, stderr: expect.stringContaining("240 undelivered records") });
  expect(readdirSync(cwd)).toHaveLength(3);
  expect(
    result.stderr +
      readdirSync(cwd)
        .map((name) => readFileSync(join(cwd, name)))
        .join(),
  ).not.toContain("SECRET");
  expect((await undue([...everyRow, `--outt=${url}`])).stderr).not.toContain("SECRET");
});

test.each([
  ["data/a.csv", ["data/a.csv"], "overwrite"],
  ["data/a.csv", ["soft.csv"], "overwrite"],
  ["data/*.csv", ["hard.csv"], "overwrite"],
  ["data", ["alias/a.csv"], "overwrite"],
  ["data", ["data/deep/new.csv"], "next run"],
  ["data", ["dangling.csv"], "next run"],
  ["data/*.csv", ["alias/new.csv"], "next run"],
  ["al*/*.csv", ["data/new.csv"], "next run"],
  ["data/**/*.csv", ["data/deep/new.csv"], "next run"],
  ["data/a.csv", ["data/new.csv", "alias/new.csv"], "same file"],
  ["data", ["data/_new.csv"], null],
  ["data/*.csv", ["data/new.ndjson", "data/deep/new.csv", "data/_new.csv"], null],
])("reading %s and writing %j: %s", async (input, out, refusal) => {
  const folder = scratch();
  const at = (name: string) => join(folder, name);
  mkdirSync(at("data/deep"), { recursive: true });
  linkSync(file("data/a.csv", csv(rows), folder), at("hard.csv"));
  symlinkSync("data/a.csv", at("soft.csv"));
  symlinkSync("data/new.csv", at("dangling.csv"));
  symlinkSync("data", at("alias"));
  const run = (source: Parameters<typeof check>[0] = at(input)) => check(source, { formula, out: out.map(at) });
  if (refusal)
    await expect(run()).rejects.toMatchObject({ code: "BAD_OPTION", message: expect.stringContaining(refusal) });
  else expect((await run().then(() => run())).summary.rows).toBe(rows.length);
  if (refusal === "overwrite") await expect(run(openSource(at(input)))).rejects.toThrow(refusal);
  expect(readFileSync(at("data/a.csv"), "utf8")).toBe(csv(rows));
});

test("a closed pipe costs neither the files nor the exit code", async () => {
  const [cwd, many] = [scratch(), visits(800)];
  const args = [...everyRow, "--out", "-", "--out", "a.ndjson", "--top", "1", "--fail-on", "1"];
  const run = undue(args, { cwd, input: csv(many) });
  run.child.stdout.once("data", () => run.child.stdout.destroy());
  expect(await run).toMatchObject({ code: 1, stderr: expect.not.stringContaining("EPIPE") });
  expect(readdirSync(cwd)).toEqual(["a.ndjson"]);
  expect(read(cwd, "a.ndjson")).toHaveLength(many.length);
});

test("Ctrl-C during a commit leaves no files", async () => {
  const { url, requests } = await receiver((response) => requests.at(-1)!.body.type === "summary" || response.end());
  const cwd = scratch();
  const run = undue([...everyRow, "--out", url, "--out", "a.parquet"], {
    cwd,
    env: { TMPDIR: cwd },
    input: csv(visits(1500)),
  });
  await vi.waitFor(() => expect(requests.at(-1)?.body.type).toBe("summary"), 30_000);
  expect(readdirSync(cwd).length).toBeGreaterThan(1);
  run.child.kill("SIGINT");
  expect(await run).toMatchObject({ code: 130, stderr: "" });
  expect(readdirSync(cwd)).toEqual([]);
});

test("a default name follows what is checked, and not the credentials", () => {
  const name = (input: string, changes = {}) => defaultName([input], { formula, ...changes });
  expect(name("./a.csv")).toBe(name("a.csv", { alpha: 0.1, formula: "y~x+(1|g)" }));
  expect(name("postgres://me:a@db/x?password=a")).toBe(name("postgres://me:b@db/x"));
  expect(name("https://host/SECRET")).toMatch(/^https-[0-9a-f]{12}$/);
  const others = ["table", "query", "formula", "cluster", "unit", "where", "by"].map((key) =>
    name("a.csv", { [key]: "k" }),
  );
  expect(new Set([name("a.csv"), name("b.csv"), ...others]).size).toBe(9);
});

test("by segment, everything is written before a failed segment gives exit code 2", async () => {
  const cwd = scratch();
  const input = csv([...rows, { ...rows[0], arm: "lone" }]);
  const args = ["check", "-", "--formula", formula, "--by", "arm", "--top", "1", "--fail-on", "3"];
  const { code, stdout, stderr } = await undue([...args, "--out", "a.csv", "--print", "table"], { cwd, input });
  expect(code).toBe(2);
  expect(stderr).toMatch(/arm "lone" was not checked[^]*3 flagged/);
  expect(stdout).toMatch(
    /^3 of 40 clusters flagged in 3 segments[^]*a {5}1 of 14 clusters[^]*lone {2}Not checked[^]*== arm: a/,
  );
  expect(readFileSync(join(cwd, "a.csv"), "utf8")).toMatch(/^segment,id,.*\n"a",.*\n"b",.*\n"c",.*\n$/);
});
