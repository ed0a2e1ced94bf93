import { lastValueFrom, from, toArray } from "rxjs";
import { expect, test } from "vitest";
import { scoreLive } from "../../src/index.js";
import { auditPanel } from "../peers/support.js";
import { lines, undue } from "../support/index.js";

const { rows, options } = auditPanel("t(4) noise", { seed: 2, clusters: 1500 });
const FAULTS: Record<string, (row: any) => object[]> = {
  c50: (row) => [{ ...row, y: row.y * 100 }],
  c400: (row) => [{ ...row, y: row.t > 6 ? row.y / 1000 : row.y }],
  c800: (row) => [{ ...row, x: row.t > 4 && row.t < 8 ? 9999 : row.x }],
  c1200: (row) => [row, row],
};
const spoilt = rows.flatMap((row) => FAULTS[row.g]?.(row) ?? [row]);
const streamed = (batches: object[][], more: object) =>
  lastValueFrom(from(batches).pipe(scoreLive({ ...options, ...more }), toArray()));

test("a stream under the audit names its faults, and is quiet on heavy tails", async () => {
  const records = await streamed([spoilt], { rule: "audit" });
  const planted = records.filter(({ id }) => id in FAULTS);
  expect(planted.map(({ id, pattern }) => `${id} ${pattern}`)).toEqual([
    "c50 scaled",
    "c400 step",
    "c800 covariate",
    "c1200 duplicated",
  ]);
  expect(records.length - planted.length).toBeLessThanOrEqual(2);
  for (const { row } of planted[1].finding!.examples) expect((spoilt[row - 1] as any).g).toBe("c400");

  const batches = Array.from({ length: Math.ceil(spoilt.length / 777) }, (_, i) =>
    spoilt.slice(777 * i, 777 * (i + 1)),
  );
  expect(await streamed(batches, { rule: "audit" })).toEqual(records);
});

test("undue stream takes the rule", async () => {
  const input = spoilt
    .slice(0, 5000)
    .map((row) => JSON.stringify(row))
    .join("\n");
  const { stdout } = await undue(["stream", "--rule", "audit", "--formula", options.formula, "--time", "t"], { input });
  expect(lines(stdout).at(-1).finding.message).toMatch(/^c400: y is about 1,000 times too low/);
});
