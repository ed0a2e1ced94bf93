import { FlowProducer, Queue, type Job, type JobsOptions } from "bullmq";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isOfDeadProcess } from "../../connectors/leftovers.js";
import { UndueError } from "../../src/errors.js";
import type { Link } from "./link.js";
import { PREFIX, TASK_QUEUE, type Ticket } from "./protocol.js";

const ATTEMPTS = 3;

/** A child leaves Redis as it ends. Its result or failure stays with its parent, which BullMQ lets happen once. */
const CHILD: JobsOptions = {
  attempts: ATTEMPTS,
  removeOnComplete: true,
  removeOnFail: true,
  ignoreDependencyOnFailure: true,
};

/** In milliseconds: how long the end of a run waits for workers to let go of its jobs. */
const LETTING_GO = 3000;

/** Some tasks of one pass: a parent in the run's own queue, and for each order a child in the workers' queue. */
export interface Flow {
  parent: Job;
  children: string[];
  /** By child: the stem of its outcomes' files. */
  results: Map<string, string>;
}

/** The flows of one run. */
export class Flows {
  private readonly producer: FlowProducer;
  private readonly tasks: Queue;
  private readonly passes: Queue;
  /** The children that may still be in Redis. */
  private readonly unfinished = new Set<string>();

  constructor(
    private readonly link: Link,
    private readonly folder: string,
  ) {
    const options = { connection: link.redis, prefix: PREFIX };
    // The link reports failures.
    this.producer = new FlowProducer(options).on("error", () => undefined);
    this.tasks = new Queue(TASK_QUEUE, options).on("error", () => undefined);
    this.passes = new Queue(basename(folder), options).on("error", () => undefined);
  }

  async add(name: string, files: string[]): Promise<Flow> {
    const children = files.map((file) => `${this.passes.name}-${file}`);
    for (const id of children) this.unfinished.add(id);
    const { job } = await this.link.ask(() =>
      this.producer.add({
        name,
        queueName: this.passes.name,
        children: files.map((file, i) => ({
          name,
          queueName: TASK_QUEUE,
          data: { folder: this.folder, file } satisfies Ticket,
          opts: { ...CHILD, jobId: children[i] },
        })),
      }),
    );
    return { parent: job, children, results: new Map() };
  }

  /** Brings a flow's results up to date. Its parent is removed once they are all in. */
  async refresh({ parent, children, results }: Flow): Promise<void> {
    const { processed = {}, unprocessed = [], ignored = {} } = await this.link.ask(() => parent.getDependencies());
    const [reason] = Object.values<string>(ignored);
    if (reason !== undefined)
      throw new UndueError(
        "RUN_FAILED",
        reason.includes("stalled")
          ? `a task (${parent.name}) lost its worker again and again. Look at the workers' memory, or lower their --threads.`
          : `a task (${parent.name}) failed ${ATTEMPTS} times: ${reason}`,
      );
    for (const id of children) {
      const file = processed[this.tasks.toKey(id)] as string | undefined;
      if (file === undefined) continue;
      results.set(id, file);
      this.unfinished.delete(id);
    }
    if (results.size + unprocessed.length < children.length)
      throw new UndueError(
        "QUEUE_UNAVAILABLE",
        `the queue at ${this.link.address.name} has lost jobs of this run. ` +
          "Do not flush it during a run, and set its maxmemory-policy to noeviction.",
      );
    if (results.size === children.length) await this.link.ask(() => parent.remove());
  }

  /** Takes out what killed runs left: those of this machine, and those whose folders have been `swept`. */
  async clearDeadRuns(swept: string[]): Promise<void> {
    const { link, tasks } = this;
    const runOf = (key: string): string => key.split(":")[1];
    const isLeft = (run: string): boolean => swept.includes(run) || isOfDeadProcess(run);
    const left: string[] = [];
    let cursor = "0";
    do {
      const [next, keys] = await link.ask(() => link.redis.scan(cursor, "MATCH", `${PREFIX}:undue-*`, "COUNT", 10_000));
      left.push(...keys.filter((key) => isLeft(runOf(key))));
      cursor = next;
    } while (cursor !== "0");
    if (left.length === 0) return;
    const runs = [...new Set(left.map(runOf))];
    const waiting = await link.ask(() => tasks.getRanges(["waiting", "delayed"]));
    const orphans = waiting.filter((id) => runs.some((run) => id.startsWith(`${run}-`)));
    await link.ask(() => Promise.all(orphans.map((id) => tasks.remove(id))));
    await link.ask(() => link.redis.del(left));
  }

  /** Takes the run out of Redis. A job that a worker still holds after that removes itself when it ends. */
  async clear(): Promise<void> {
    const { link, tasks, unfinished } = this;
    for (const end = performance.now() + LETTING_GO; unfinished.size > 0 && performance.now() < end;) {
      const remove = async (id: string): Promise<unknown> => (await tasks.remove(id)) === 1 && unfinished.delete(id);
      await link.ask(() => Promise.all([...unfinished].map(remove)));
      if (unfinished.size > 0) await sleep(50);
    }
    await link.ask(() => this.passes.obliterate({ force: true }));
    // BullMQ logs every job in a stream, which no check or worker reads.
    await link.ask(() => link.redis.del(tasks.toKey("events")));
  }
}
