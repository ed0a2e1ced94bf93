import { copyFileSync, renameSync } from "node:fs";
import { expect, it } from "vitest";
import { openSource, type Source } from "../../../connectors/index.js";
import { check } from "../../../pipelines/index.js";
import { failure, scratch, value } from "../helpers.js";
import { serve } from "./remote/server.js";

const { folder, path, write, parquet } = scratch();
const changed = failure("UNREADABLE_INPUT", "changed while it was being read");
const rows = (level: number) => Array.from({ length: 30 }, (_, x) => ({ x, y: level + (x % 7) }));
const WRITERS = {
  csv: (name: string, level: number) =>
    write(
      name,
      `x,y\n${rows(level)
        .map(({ x, y }) => `${x},${y}\n`)
        .join("")}`,
    ),
  ndjson: (name: string, level: number) =>
    write(
      name,
      rows(level)
        .map((row) => JSON.stringify(row))
        .join("\n"),
    ),
  parquet: (name: string, level: number) => parquet(name, `SELECT x, ${level} + x % 7 AS y FROM range(30) t(x)`),
};

it.each(Object.entries(WRITERS))("stops if a %s file is replaced by one of the same shape", async (format, save) => {
  for (const replace of [copyFileSync, renameSync]) {
    await save(`old.${format}`, 100);
    await save(`new.${format}`, 200);
    const source = openSource(path(`old.${format}`));
    const replaced: Source = {
      ...source,
      plan: (requests, context) =>
        source.plan(requests, context).finally(() => replace(path(`new.${format}`), path(`old.${format}`))),
    };
    await expect(check(replaced, { formula: "y ~ x" })).rejects.toMatchObject(changed);
  }
});

it("refuses a second reading of a download that has changed", async () => {
  const { url } = await serve((_, response, turn) => response.end(`x\n${turn < 2 ? 1 : 2}\n`));
  const signal = new AbortController().signal;
  const context = { signal, temporaryFolder: () => folder, warn: () => undefined, versions: new Map() };
  const plan = () => openSource(`${url}/a.csv`).plan([value("x")], context);
  await plan();
  await plan();
  await expect(plan()).rejects.toMatchObject(changed);
});

it("stops if a file that a state holds changes before its rows are read again", async () => {
  const lines = Array.from({ length: 200 }, (_, i) => `${i % 40},${i},${Math.sin(i) + (i % 40 === 7 ? 50 : 0)}\n`);
  const save = () => write("kept/a.csv", `g,x,y\n${lines.join("")}`);
  const options = { formula: "y ~ x", cluster: "g", state: path("state") };
  expect((await check(save(), options)).summary.flagged).toBeGreaterThan(0);
  const onProgress = ({ stage }: { stage: string }) => void (stage !== "reading" && save());
  await expect(check(path("kept/a.csv"), { ...options, onProgress })).rejects.toMatchObject(changed);
});
