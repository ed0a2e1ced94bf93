import { Worker } from "bullmq";
import { Redis } from "ioredis";
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { UndueError } from "../../src/errors.js";
import { QUEUE_TIMEOUT, type WorkerOptions } from "../options.js";
import { defaultThreads, threadPool } from "../runtime/thread-pool.js";
import { redisAddress } from "./address.js";
import { Link, within } from "./link.js";
import { PREFIX, TASK_QUEUE, VERSION, type Ticket } from "./protocol.js";
import { enrol, withdraw } from "./roster.js";

/** A task that has outlived this many workers is probably what kills them. */
const MOST_STALLS = 3;

/**
 * Does the tasks of any check until `signal` aborts, and then finishes those that it has. They run on threads, so
 * that however long one takes, this thread renews its lock. It rejects if Redis is away for the timeout.
 */
export async function serveQueue(
  { queue, threads = defaultThreads(), queueTimeout = QUEUE_TIMEOUT }: WorkerOptions,
  signal: AbortSignal,
  tell: (message: string) => void,
): Promise<void> {
  const address = redisAddress(queue);
  const trial = new Link(address, queueTimeout);
  await trial.open();
  trial.close();

  const pool = threadPool(threads);
  const running = new Set<Promise<unknown>>();
  const run = (ticket: Ticket): Promise<string> => {
    const result = pool.run(ticket, { name: "attempt" }) as Promise<string>;
    running.add(result);
    return result.finally(() => running.delete(result));
  };
  const options = { ...address.options, maxRetriesPerRequest: null, retryStrategy: () => 250, disconnectTimeout: 100 };
  const redis = new Redis(options).on("error", () => undefined);
  const worker = new Worker<Ticket, string>(TASK_QUEUE, ({ data }) => run(data), {
    connection: redis,
    prefix: PREFIX,
    concurrency: threads,
    lockDuration: Math.round(queueTimeout * 1000),
    stalledInterval: Math.round(queueTimeout * 250),
    maxStalledCount: MOST_STALLS,
    // A frozen worker can swallow the signal that a job is waiting, so the others also look every second.
    drainDelay: 1,
  });
  // A lost lock means that another worker has the job, and a lost Redis is noticed below.
  worker.on("error", () => undefined);
  worker.on("stalled", () => tell("a task's worker was lost, so the task runs again."));

  const member = { version: VERSION, threads, id: randomUUID() };
  const renew = (): Promise<void> => within(queueTimeout, enrol(redis, member, queueTimeout));
  try {
    await renew();
    tell(`worker ${VERSION} is ready at ${address.name}, with ${threads} thread${threads === 1 ? "" : "s"}.`);
    while (await sleep(queueTimeout * 200, true, { signal }).catch(() => false)) await renew();
    await within(queueTimeout, withdraw(redis, member));
    const closing = worker.close();
    await Promise.allSettled(running);
    await within(queueTimeout, closing);
  } catch (error) {
    void worker.close(true).catch(() => undefined);
    throw new UndueError(
      "QUEUE_UNAVAILABLE",
      `lost the queue at ${address.name}: ${address.describe(error)}. Check Redis, then start the worker again.`,
    );
  } finally {
    redis.disconnect();
    // Ending a thread that is inside DuckDB would abort the process.
    await Promise.allSettled(running);
    await pool.destroy();
  }
}
