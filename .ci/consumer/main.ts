// A user's program. The install trial compiles it against the installed declarations, and runs it.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { lastValueFrom, of, toArray } from "rxjs";
import { check, localRuntime, UndueError, type InfluenceRecord } from "undue";
import { ndjsonSink, openSource } from "undue/connectors";
import { accumulate, diagnose, flag, groupClusters } from "undue/operators";

// Two files, and enough rows for threads to start. Cluster 77 is far off the line.
const ROWS = 120_000;
const files = [0, 1].map((part) => {
  const rows = Array.from({ length: ROWS }, (_, i) => {
    const row = part * ROWS + i;
    const [cluster, x] = [Math.floor(row / 10), Math.cos(row)];
    return `${cluster},${x},${x + Math.sin(cluster) + Math.sin(row * row) + (cluster === 77 ? 50 * x : 0)}`;
  });
  writeFileSync(`part-${part}.csv`, `g,x,y\n${rows.join("\n")}\n`);
  return `part-${part}.csv`;
});
const formula = "y ~ x + (1 | g)";
const ids = (records: InfluenceRecord[]): string[] => records.map(({ id }) => id);

let workers = 0;
process.on("worker", () => workers++);

const { summary, records } = await check(files, { formula, threads: 2, out: ndjsonSink("flags.ndjson") });
assert.equal(summary.rows, 2 * ROWS);
assert.deepEqual(ids(records), ["77"]);
assert.deepEqual(JSON.parse(readFileSync("flags.ndjson", "utf8")), records[0]);
assert.equal(workers, 2);

const flagged = of(openSource(files)).pipe(
  groupClusters({ formula, runtime: localRuntime({ threads: 2 }) }),
  accumulate(),
  diagnose(),
  flag(),
  toArray(),
);
assert.deepEqual(ids(await lastValueFrom(flagged)), ["77"]);
assert.equal(workers, 4);

// @ts-expect-error The declarations must be exact enough to refuse this.
await assert.rejects(check(files, { formula, method: "guess" }), UndueError);

assert.equal(createRequire(import.meta.url)("undue/config/record.schema.json").title, "InfluenceRecord");
