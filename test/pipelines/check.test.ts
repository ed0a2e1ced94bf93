import { mkdirSync, readdirSync } from "node:fs";
import type { Worker } from "node:worker_threads";
import { of } from "rxjs";
import { afterEach, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { openSource } from "../../connectors/index.js";
import { check, localRuntime, UndueError, type Progress } from "../../pipelines/index.js";
import { accumulate, diagnose, flag, groupClusters } from "../../src/index.js";
import { scratch } from "../connectors/helpers.js";
import { visits } from "../dataset/rows.js";

const { path, parquet } = scratch();
const options = { formula: "y ~ x + (1 | g)", threads: 2, memory: 0 };
let large: string;
let workers: Worker[];
const started = (worker: Worker) => workers.push(worker);
const leftovers = () => [...readdirSync(path("temporary")), ...workers.filter(({ threadId }) => threadId !== -1)];

beforeAll(async () => {
  const query = "SELECT i % 5000 AS g, sin(i) AS x, cos(i * i) AS y, abs(i - 200000) AS gap FROM range(250000) t(i)";
  large = await parquet("large.parquet", query, ", ROW_GROUP_SIZE 50000");
  mkdirSync(path("temporary"));
});
beforeEach(() => {
  workers = [];
  process.on("worker", started);
  vi.stubEnv("TMPDIR", path("temporary"));
});
afterEach(() => {
  process.off("worker", started);
  vi.unstubAllEnvs();
});

test("a small input starts no threads; a large one does, and leaves nothing", async () => {
  await check(visits(500), options);
  expect(workers).toHaveLength(0);
  await check(large, options);
  expect(workers).toHaveLength(2);
  expect(leftovers()).toEqual([]);
});

test("an error keeps its class, code and place across threads", async () => {
  const error = await check(large, { ...options, formula: "y ~ log(gap)" }).catch((error) => error);
  expect(workers).toHaveLength(2);
  expect(error).toBeInstanceOf(UndueError);
  expect(error).toMatchObject({ code: "BAD_VALUE", place: { file: large, row: 200_001, column: "gap" } });
  expect(leftovers()).toEqual([]);
});

test.each(["reading", "grouping", "fitting", "scoring", "writing"])(
  "an abort while %s leaves nothing",
  async (when) => {
    const abort = new AbortController();
    const onProgress = ({ stage, done }: Progress) => void (stage === when && done > 0 && abort.abort());
    const out = path("temporary/records.ndjson");
    await expect(check(large, { ...options, all: true, out, signal: abort.signal, onProgress })).rejects.toMatchObject({
      code: "CANCELLED",
    });
    expect(leftovers()).toEqual([]);
  },
);

test("an abort from within the source's first value is not missed", async () => {
  const abort = new AbortController();
  const source = (function* () {
    abort.abort();
    yield* visits(20);
  })();
  await expect(check(source, { ...options, signal: abort.signal })).rejects.toMatchObject({ code: "CANCELLED" });
});

test.each(["grouping", "scoring"])("unsubscribing while %s stops the threads and removes the files", async (when) => {
  await new Promise<void>((resolve, reject) => {
    const onProgress = ({ stage, done }: Progress) => {
      if (stage !== when || done === 0 || subscription.closed) return;
      expect(leftovers()).toHaveLength(3);
      subscription.unsubscribe();
      resolve();
    };
    const runtime = localRuntime({ ...options, onProgress });
    const subscription = of(openSource(large))
      .pipe(groupClusters({ formula: options.formula, runtime }), accumulate(), diagnose(), flag())
      .subscribe({ error: reject });
  });
  await vi.waitFor(() => expect(leftovers()).toEqual([]), 30_000);
});

test("a call without options says what is required", async () => {
  await expect(check([], undefined as never)).rejects.toMatchObject({
    code: "BAD_OPTION",
    message: "--formula is required.",
  });
});
