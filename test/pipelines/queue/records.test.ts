// The expected records are those of the same check on one thread, which other tests compare with R.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check, type CheckOptions } from "../../../pipelines/index.js";
import { scratch } from "../../support/index.js";
import { describeWithRedis, queue } from "../../support/redis.js";
import { visitFiles } from "./data.js";

const LINEAR = { formula: "y ~ x", cluster: "g" };
const MIXED = { formula: "y ~ x + (1 | g)" };
const FAMILIES: Record<string, CheckOptions> = {
  linear: LINEAR,
  mixed: { formula: "y ~ x + (x | g)" },
  GLM: { formula: "sick ~ x", cluster: "g", family: "binomial" },
  GEE: { formula: "sick ~ x", cluster: "g", family: "binomial", method: "gee", correlation: "exchangeable" },
  GLMM: { formula: "sick ~ x + (1 | g)", family: "binomial" },
  absorbed: { formula: "y ~ x | g + part" },
  robust: { ...LINEAR, loss: "huber" },
  spline: { formula: "y ~ x + s(t) + (1 | g)" },
  "two responses": { formula: "cbind(y, y2) ~ x", cluster: "g" },
};
const EXTRAS: Record<string, CheckOptions> = {
  all: { ...MIXED, all: true },
  exact: { ...MIXED, exact: true },
  bootstrap: { ...MIXED, bootstrap: 20 },
  peeling: { ...MIXED, peel: true },
  sets: { ...MIXED, pairs: 4 },
  crossed: { formula: "y ~ x + (1 | g) + (1 | t)", top: 5 },
  "negative binomial": { formula: "I(t * sick) ~ x", cluster: "g", family: "negative-binomial", top: 5 },
  audit: { formula: "y ~ x | g + t", rule: "audit", time: "t" },
  segments: { ...MIXED, by: "part" },
};

const isPass = (task: string) => !["stage", "scatter", "gather"].includes(task);

async function expectAsOnOneThread(input: string, options: CheckOptions, run: ReturnType<typeof check>, name = "") {
  const result = await run;
  expect(result.records.length, name).toBeGreaterThan(0);
  // Not merely close: the partitions and the order of the merges are the same.
  expect(result, name).toEqual(await check(input, { ...options, threads: 1 }));
}

describeWithRedis("a check on a queue", () => {
  test("two workers give one thread's records, and only names pass through Redis", async () => {
    const { options, worker, redis, expectNothingLeft } = await queue();
    await Promise.all([worker(), worker()]);
    const monitor = await redis.monitor();
    const sent: string[] = [];
    monitor.on("error", () => undefined).on("monitor", (_, args: string[]) => args[0] === "eval" || sent.push(...args));
    const input = visitFiles("cluster");
    const cases = Object.entries(FAMILIES).map(([name, model]) => [name, { ...model, top: 5 }] as const);
    for (const [name, model] of [...cases, ...Object.entries(EXTRAS)])
      await expectAsOnOneThread(input, model, check(input, { ...model, ...options }), name);
    monitor.disconnect();
    expect(sent).toEqual(expect.arrayContaining(["stage", "donors", "describe"]));
    expect(sent.filter((text) => text.length > 500 || text.includes("patient") || text.includes(input))).toEqual([]);
    await expectNothingLeft();
  });

  test("every family gives them when its worker is killed in a pass", async () => {
    const { options, worker, freezeInTask, expectNothingLeft } = await queue();
    const input = visitFiles("cluster");
    let current = await worker(1);
    for (const [name, family] of Object.entries(FAMILIES)) {
      const model = { ...family, top: 5 };
      const run = check(input, { ...model, ...options });
      await freezeInTask(current, run, isPass);
      current.child.kill("SIGKILL");
      current = await worker(1);
      await expectAsOnOneThread(input, model, run, name);
    }
    await expectNothingLeft();
  });

  test("workers shuffle scattered clusters, and one that wakes after losing its task changes nothing", async () => {
    const { options, worker, freezeInTask, expectNothingLeft } = await queue();
    const input = visitFiles("day", 9000);
    const zombie = await worker(1);
    let woken = false;
    const run = check(input, {
      ...MIXED,
      ...options,
      // By then another worker has done its task, and the task's input has been released.
      onProgress: ({ stage }) => void (stage === "fitting" && (woken ||= zombie.child.kill("SIGCONT"))),
    });
    await freezeInTask(zombie, run, (task) => task === "scatter");
    await worker(2);
    await expectAsOnOneThread(input, MIXED, run);
    expect(woken).toBe(true);
    await expectNothingLeft();
  });

  test("jobs of several tasks give them too, and a bad value within one is named", async () => {
    const { options, worker, expectNothingLeft } = await queue();
    await worker();
    // Each file stays a piece of its own, and one thread gets a quarter of them in its first job.
    const input = scratch();
    for (let file = 10; file < 22; file++) {
      const rows = Array.from({ length: 4400 }, (_, i) => {
        const [g, x] = [1000 * file + (i >> 3), Math.cos(i * file)];
        return [g, x, x * (g === 15_007 ? 30 : 1) + Math.sin(g) + Math.sin(i * i), g === 11_007 ? -1 : i % 3];
      });
      writeFileSync(join(input, `${file}.csv`), ["g,x,y,count", ...rows].join("\n"));
    }
    for (const model of [MIXED, { ...MIXED, rule: "audit" } as const])
      await expectAsOnOneThread(input, model, check(input, { ...model, ...options }));
    await expect(
      check(input, { formula: "count ~ x", cluster: "g", family: "poisson", ...options }),
    ).rejects.toMatchObject({
      code: "BAD_VALUE",
      place: { file: join(input, "11.csv"), row: 57 },
    });
    await expectNothingLeft();
  });

  test("a state that workers made is that of one thread", async () => {
    const { options, worker } = await queue();
    await worker();
    const input = visitFiles("cluster");
    const [queued, local] = [scratch(), scratch()];
    await check(input, { ...MIXED, ...options, state: queued });
    await check(input, { ...MIXED, state: local });
    const { records } = await check(input, { ...MIXED, ...options, state: queued });
    expect(records.length).toBeGreaterThan(0);
    expect(records).toEqual((await check(input, { ...MIXED, state: local })).records);
  });
});
