// The expected findings are those of the same audit on one thread, with the rows in their first order.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { lastValueFrom, of, toArray } from "rxjs";
import { expect, test } from "vitest";
import { audit } from "../../pipelines/index.js";
import { accumulate, diagnose, flag, groupClusters } from "../../src/index.js";
import { expectClose, lines, random, scratch, undue } from "../support/index.js";
import { describeWithRedis, queue } from "../support/redis.js";
import { FAULTS, auditPanel, run, verdicts } from "./support.js";

const planted = (clusters: number, panel = "t(4) noise") => {
  const { rows, options } = auditPanel(panel, { seed: 5, clusters });
  return { options, rows: FAULTS["scaled load"].plant(FAULTS.spike.plant(rows, 100), 10) };
};
const essence = (records: any[]) =>
  records.map(({ id, pattern, cook, finding: { rows, factor, evidence, message } }) => ({
    id,
    pattern,
    cook,
    rows,
    factor,
    evidence,
    message,
  }));

function filesOf(rows: any[]) {
  const folder = scratch();
  for (let part = 0; part < 4; part++)
    writeFileSync(
      join(folder, `${part}.csv`),
      ["g,t,x,y", ...rows.filter(({ t }) => t % 4 === part).map(({ g, t, x, y }) => [g, t, x, y])].join("\n"),
    );
  return folder;
}

test("the findings do not depend on the order of the rows, on threads or on memory", async () => {
  const { rows, options } = planted(25_000);
  const expected = essence((await run(rows, options)).records);
  expect(expected.map(({ id }) => id)).toEqual(expect.arrayContaining(["7", "c3"]));
  const shuffled = filesOf(random(1).shuffled(rows));
  const { records } = await audit(shuffled, { ...options, threads: 2, memory: "1MB" });
  expect(records).toHaveLength(expected.length);
  expectClose(essence(records), expected, 1e-5);
});

describeWithRedis("on a queue", () => {
  test("the findings are the same", async () => {
    const { rows, options } = planted(500);
    const { options: onQueue, worker } = await queue();
    await worker();
    const folder = filesOf(rows);
    const { records } = await audit(folder, { ...options, ...onQueue });
    expectClose(essence(records), essence((await audit(folder, options)).records), 1e-9);
  });
});

test("the command, a check by segment and the operators agree", async () => {
  const { rows, options } = planted(200, "normal");
  const expected = ["cluster c3 spike", "period 7 scaled"];
  const { code, stdout } = await undue([
    "audit",
    filesOf(rows),
    "--formula",
    options.formula,
    "--time",
    "t",
    "--fail-on",
    "1",
  ]);
  expect([code, verdicts(lines(stdout))]).toEqual([1, expected]);

  const two = [
    ...rows.map((row) => ({ ...row, part: "a" })),
    ...auditPanel("normal", { seed: 1, clusters: 100 }).rows.map((row) => ({ ...row, part: "b" })),
  ];
  const { records } = await audit(two, { ...options, by: "part" });
  expect([verdicts(records), records.map(({ segment }) => segment)]).toEqual([expected, ["a", "a"]]);

  const piped = of(rows).pipe(groupClusters(options), accumulate(), diagnose(), flag({ rule: "audit" }), toArray());
  expect(verdicts(await lastValueFrom(piped))).toEqual(expected);
});

test("an audit takes no other rule's settings", async () => {
  const { rows, options } = planted(20);
  for (const more of [{ rule: "fdr" }, { peel: true }, { top: 3 }])
    await expect(run(rows, { ...options, ...more })).rejects.toMatchObject({ code: "BAD_OPTION" });
});
