import { appendFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { expect, test } from "vitest";
import { check, type Progress } from "../../../pipelines/index.js";
import { attempt } from "../../../pipelines/queue/attempt.js";
import { enrol } from "../../../pipelines/queue/roster.js";
import { scratch, undue } from "../../support/index.js";
import { describeWithRedis, PASSWORD, queue, TASKS } from "../../support/redis.js";
import { visitFiles } from "./data.js";

const formula = "y ~ x + (1 | g)";
const anyTask = () => true;
const failure = (code: string, words: string) => ({ code, message: expect.stringContaining(words) });

test.each(["localhost:6379", "http://127.0.0.1", "redis://:s3cret/x@127.0.0.1", "redis://127.0.0.1?password=s3cret"])(
  "%s is refused, and not repeated",
  async (url) => {
    const error = await check([{ y: 1 }], { formula, queue: url }).catch((thrown) => thrown);
    expect(error).toMatchObject(failure("BAD_OPTION", "not a Redis URL"));
    expect(inspect(error)).not.toContain("s3cret");
  },
);

test("--shared needs --queue", () =>
  expect(check([{ y: 1 }], { formula, shared: "." })).rejects.toMatchObject(failure("BAD_OPTION", "needs --queue")));

test("a worker that cannot see the run's folder says so, and does not make it", async () => {
  const parent = scratch();
  await expect(attempt({ folder: join(parent, "run"), file: "order-0" })).rejects.toThrow("Give --shared a folder");
  expect(readdirSync(parent)).toEqual([]);
});

describeWithRedis("a queue that fails", () => {
  test("before the run: no folder, no workers, another version, a wrong password or database, no Redis", async () => {
    const { options, url, redis, stop, shared, expectNothingLeft } = await queue();
    const input = visitFiles("cluster");
    const errorOf = (changes = {}) => check(input, { formula, ...options, ...changes }).catch((error) => error);
    expect(await errorOf({ shared: join(shared, "absent") })).toMatchObject(failure("RUN_FAILED", "Give --shared"));
    expect(await errorOf({ queueTimeout: 1 })).toMatchObject(failure("NO_WORKERS", "undue worker"));
    expect(await errorOf({ signal: AbortSignal.timeout(200) })).toMatchObject({ code: "CANCELLED" });
    await enrol(redis, { version: "0.0.1", threads: 1, id: "old" }, 60);
    expect(await errorOf()).toMatchObject(failure("VERSION_MISMATCH", "run 0.0.1"));
    const refused = await errorOf({ queue: url.replace("s3cret", "s3cret2") });
    expect(refused).toMatchObject(failure("QUEUE_UNAVAILABLE", "WRONGPASS"));
    expect(inspect(refused, { depth: 9 })).not.toContain("s3cret");
    expect(await errorOf({ queue: `${url}/99` })).toMatchObject(failure("QUEUE_UNAVAILABLE", "DB index"));
    await expectNothingLeft();
    await stop();
    expect(await errorOf()).toMatchObject(failure("QUEUE_UNAVAILABLE", "ECONNREFUSED"));
  });

  test("a bad value, a cancellation and the loss of the last worker leave nothing behind", async () => {
    const { options, worker, freezeInTask, expectNothingLeft } = await queue();
    const only = await worker(1);
    const [input, spoilt] = [visitFiles("cluster"), visitFiles("cluster")];
    appendFileSync(join(spoilt, "part=0/rows.csv"), "patient0,1,1,Inf,1,1\n");
    const { code, message, place } = await check(spoilt, { formula }).catch((error) => error);
    expect(code).toBe("BAD_VALUE");
    await expect(check(spoilt, { formula, ...options })).rejects.toMatchObject({ code, message, place });
    await expectNothingLeft();

    const stop = new AbortController();
    const stopped = check(input, { formula, ...options, signal: stop.signal });
    await freezeInTask(only, stopped, anyTask);
    stop.abort();
    only.child.kill("SIGCONT");
    await expect(stopped).rejects.toMatchObject({ code: "CANCELLED" });
    await expectNothingLeft();

    const deserted = check(input, { formula, ...options, queueTimeout: 1 });
    await freezeInTask(only, deserted, anyTask);
    only.child.kill("SIGKILL");
    await expect(deserted).rejects.toMatchObject({ code: "NO_WORKERS" });
    await expectNothingLeft();
  });

  test.each([
    ["is killed", "SIGKILL", "lost the queue"],
    ["falls silent", "SIGSTOP", "no answer in 1 s"],
  ] as const)("when Redis %s, the check and the worker end with an error", async (_, signal, words) => {
    const { url, shared, server, worker, freezeInTask } = await queue();
    const only = await worker(1);
    const flags = ["--formula", formula, "--queue", url, "--shared", shared, "--queue-timeout", "1"];
    const run = undue(["check", visitFiles("cluster"), ...flags], { env: { UNDUE_DEBUG: "1" } });
    await freezeInTask(only, run, anyTask);
    server.kill(signal);
    only.child.kill("SIGCONT");
    expect((await run).stderr).toContain(words);
    for (const { code, stdout, stderr } of [await run, await only.ended]) {
      expect([code, stdout]).toEqual([3, ""]);
      expect(stderr).toContain("[QUEUE_UNAVAILABLE]");
      expect(stderr).not.toContain("s3cret");
    }
    expect(readdirSync(shared)).toEqual([]);
  });

  test("a task that keeps failing, or keeps losing its worker, ends the run", async () => {
    const { options, shared, redis, worker, freezeInTask, expectNothingLeft } = await queue();
    const first = await worker(1);
    const input = visitFiles("cluster");
    const onProgress = ({ stage }: Progress) => {
      const folder = join(shared, readdirSync(shared)[0]);
      if (stage === "fitting") for (const file of readdirSync(folder)) rmSync(join(folder, file));
    };
    await expect(check(input, { formula, ...options, onProgress })).rejects.toMatchObject(
      failure("RUN_FAILED", "failed 3 times: ENOENT"),
    );
    await expectNothingLeft();

    const run = check(input, { formula, ...options });
    await freezeInTask(first, run, anyTask);
    first.child.kill("SIGKILL");
    // BullMQ's count of the workers that the job has already lost. Setting it saves killing three more.
    await redis.hset(`${TASKS}:${await redis.lindex(`${TASKS}:active`, 0)}`, "stc", 3);
    await worker(1);
    await expect(run).rejects.toMatchObject(failure("RUN_FAILED", "lost its worker again and again"));
    await expectNothingLeft();
  });

  test("a Redis that forgets the jobs gives an error", async () => {
    const { options, redis, worker, freezeInTask } = await queue();
    const only = await worker();
    const run = check(visitFiles("cluster"), { formula, ...options });
    await freezeInTask(only, run, anyTask);
    void redis.flushall();
    await expect(run).rejects.toMatchObject(failure("QUEUE_UNAVAILABLE", "has lost jobs"));
  });

  test("undue run takes the queue from a flag or its config, and the password reaches no output or file", async () => {
    const { url, port, shared, worker, expectNothingLeft } = await queue();
    const only = await worker();
    const cwd = scratch();
    const checks = [{ name: "visits", source: visitFiles("cluster"), formula, summary: "summary.json" }];
    const config = (defaults: object) =>
      writeFileSync(join(cwd, "checks.yaml"), JSON.stringify({ version: 1, history: "history.db", defaults, checks }));
    config({ queue: url.replace("s3cret", "s3cret2"), shared });
    const refused = await undue(["run"], { cwd });
    expect([refused.code, refused.stderr]).toEqual([3, expect.stringContaining("WRONGPASS")]);
    const env = { UNDUE_QUEUE_PASSWORD: PASSWORD };
    const passed = await undue(["run", "--queue", `redis://127.0.0.1:${port}`], { cwd, env });
    expect(passed.code, passed.stderr).toBe(0);
    only.child.kill("SIGTERM");
    expect((await only.ended).code).toBe(0);
    const files = readdirSync(cwd).filter((name) => name !== "checks.yaml");
    expect(files).toEqual(expect.arrayContaining(["history.db", "summary.json"]));
    const written = files.map((name) => readFileSync(join(cwd, name), "latin1"));
    expect(JSON.stringify([refused, passed, await only.ended, written])).not.toContain("s3cret");
    await expectNothingLeft();
  });
});
