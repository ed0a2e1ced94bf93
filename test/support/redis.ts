import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished } from "vitest";
import { TASK_QUEUE } from "../../pipelines/queue/protocol.js";
import { scratch, undue } from "./index.js";
import { hasRedis, startRedis } from "./redis-server.js";

export { PASSWORD } from "./redis-server.js";

/** A suite that needs Redis. Without it the suite is skipped, unless CI is set: then `queue` fails its tests. */
export function describeWithRedis(name: string, suite: () => void) {
  if (hasRedis || process.env.CI) describe(name, suite);
  else describe.skip(`${name} (skipped: redis-server is not on PATH)`, suite);
}

export const TASKS = `undue:${TASK_QUEUE}`;
/** What belongs to the workers, and is of the same size after any number of runs. */
const STANDING = ["undue:workers", ...["meta", "id", "marker", "stalled-check"].map((key) => `${TASKS}:${key}`)];

/** A Redis and a shared folder for one test. */
export async function queue() {
  const { url, port, server, stop } = await startRedis();
  const redis = new Redis(url, { retryStrategy: null }).on("error", () => undefined);
  onTestFinished(() => (redis.disconnect(), stop()));
  const shared = scratch();

  /** Starts a worker's process, and resolves when it is ready. */
  async function worker(seconds = 15) {
    const ended = undue(["worker", "--queue", url, "--threads", "1", "--queue-timeout", `${seconds}`]);
    const { child } = ended;
    onTestFinished(async () => void (child.kill("SIGKILL"), await ended));
    await new Promise((resolve, reject) => {
      child.stderr.on("data", (text) => text.includes("is ready") && resolve(text));
      void ended.then(({ stderr }) => reject(new Error(stderr)));
    });
    return { child, ended };
  }

  /** Freezes the only worker while it holds a task that `isWanted`, which must come before `run` ends. */
  async function freezeInTask(
    { child }: Awaited<ReturnType<typeof worker>>,
    run: Promise<unknown>,
    isWanted: (task: string) => boolean,
  ) {
    let isOver = false;
    void run.catch(() => undefined).then(() => (isOver = true));
    const holdsOne = async () => {
      const [id] = await redis.lrange(`${TASKS}:active`, 0, -1);
      const task = id && (await redis.hget(`${TASKS}:${id}`, "name"));
      return Boolean(task && isWanted(task));
    };
    while (!isOver) {
      if (!(await holdsOne())) continue;
      child.kill("SIGSTOP");
      await sleep(20);
      if (await holdsOne()) return;
      child.kill("SIGCONT");
    }
    await run;
    throw new Error("the run ended before the worker was caught in a task");
  }

  async function expectNothingLeft() {
    expect(readdirSync(shared)).toEqual([]);
    expect((await redis.keys("*")).filter((key) => !STANDING.includes(key))).toEqual([]);
  }

  return {
    url,
    port,
    server,
    stop,
    redis,
    shared,
    options: { queue: url, shared },
    worker,
    freezeInTask,
    expectNothingLeft,
  };
}
