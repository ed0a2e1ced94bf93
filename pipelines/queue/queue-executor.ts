import { rmSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UndueError } from "../../src/errors.js";
import { cancelled, countOf, type Executor, type Task } from "../../src/execution/index.js";
import { outputOf, type Outcome } from "../runtime/outcome.js";
import { Flows, type Flow } from "./flows.js";
import type { Link } from "./link.js";
import { outcomeFile, readMessage, VERSION, writeMessage, type Order } from "./protocol.js";
import { members } from "./roster.js";

/** A flow has this many jobs for each of the workers' threads, and this many flows of a pass are open at once. */
const JOBS_A_THREAD = 4;
const OPEN_FLOWS = 3;
/** A job costs this process some milliseconds, which no worker can take over, so it holds up to this many tasks. */
const TASKS_A_JOB = 16;
/** In milliseconds: the longest wait between two looks at a flow, and how long a count of workers is trusted. */
const LONGEST_WAIT = 50;
const COUNT_LASTS = 500;

/** Runs tasks on the workers of a queue. Whatever order they end in, their outputs come in the order of the inputs. */
export class QueueExecutor implements Executor {
  private opening?: Promise<Flows>;
  private closed = false;
  private orders = 0;
  private counted = { threads: 0, at: -Infinity };

  constructor(
    private readonly link: Link,
    private readonly folder: string,
  ) {}

  /** Connects, and waits for a worker. */
  open(): Promise<Flows> {
    return (this.opening ??= this.link
      .open()
      .then(() => this.threads())
      .then(() => new Flows(this.link, this.folder)));
  }

  async *map<Input, Output>(task: Task<Input, Output>, inputs: Iterable<Input>): AsyncIterable<Output> {
    const flows = await this.open();
    const start = performance.now();
    const waiting = inputs[Symbol.iterator]();
    let next = waiting.next();
    let left = countOf(inputs);
    const open: { flow: Flow; orders: { file: string; tasks: number }[] }[] = [];
    for (;;) {
      while (!next.done && open.length < OPEN_FLOWS) {
        const jobs = JOBS_A_THREAD * (await this.threads());
        const orders: { file: string; tasks: number }[] = [];
        while (!next.done && orders.length < jobs) {
          // Jobs shrink as a pass nears its end, so that the workers finish together.
          const most = task.waits ? 1 : Math.max(1, Math.min(TASKS_A_JOB, Math.floor(left / jobs)));
          const some: Input[] = [];
          for (; !next.done && some.length < most; next = waiting.next()) some.push(next.value);
          left -= some.length;
          orders.push({ file: this.written({ name: task.name, inputs: some }), tasks: some.length });
        }
        open.push({
          flow: await flows.add(
            task.name,
            orders.map(({ file }) => file),
          ),
          orders,
        });
      }
      const first = open.shift();
      if (!first) return;
      for (const [i, { file, tasks }] of first.orders.entries()) {
        const stem = await this.resultOf(flows, first.flow, first.flow.children[i], start);
        rmSync(join(this.folder, file), { force: true });
        for (let position = 0; position < tasks; position++) {
          const outcome = readMessage(this.folder, outcomeFile(stem, position)) as Outcome<Output>;
          unlinkSync(join(this.folder, outcomeFile(stem, position)));
          yield outputOf(outcome);
        }
      }
    }
  }

  /** Never rejects: if Redis is lost there is nothing more to do, and the run has its own result or error. */
  async close(): Promise<void> {
    this.closed = true;
    await this.opening?.then((flows) => flows.clear()).catch(() => undefined);
    this.link.close();
  }

  private written(order: Order): string {
    this.stopIfClosed();
    const file = `order-${this.orders++}`;
    writeMessage(this.folder, file, order);
    return file;
  }

  /**
   * Asks again and again, rather than waiting for an event that a lost worker or a lost Redis would never send.
   * The waits grow with the time since the `start` of the pass, so they add at most about a tenth to it.
   */
  private async resultOf(flows: Flows, flow: Flow, child: string, start: number): Promise<string> {
    for (let looks = 0; ; looks++) {
      this.stopIfClosed();
      const result = flow.results.get(child);
      if (result !== undefined) return result;
      if (looks > 0) await sleep(Math.min(LONGEST_WAIT, 1 + (performance.now() - start) / 10));
      await this.threads();
      await flows.refresh(flow);
    }
  }

  /** The threads of the workers of this version. If there are none, it waits for a while. */
  private async threads(): Promise<number> {
    const { link } = this;
    const start = performance.now();
    this.stopIfClosed();
    while (performance.now() - this.counted.at > COUNT_LASTS) {
      const all = await link.ask(() => members(link.redis));
      this.stopIfClosed();
      const threads = all.reduce((sum, member) => sum + (member.version === VERSION ? member.threads : 0), 0);
      if (threads > 0) this.counted = { threads, at: performance.now() };
      else if (all.length > 0 && this.orders === 0)
        throw new UndueError(
          "VERSION_MISMATCH",
          `this is undue ${VERSION}, and the workers at ${link.address.name} run ` +
            `${[...new Set(all.map(({ version }) => version))].join(" and ")}. Install the same version on every machine.`,
        );
      else if (performance.now() - start > link.patience * 1000)
        throw new UndueError(
          "NO_WORKERS",
          `no worker has been at ${link.address.name} for ${link.patience} s. ` +
            "Start one with undue worker --queue URL, or raise --queue-timeout.",
        );
      else await sleep(LONGEST_WAIT);
    }
    return this.counted.threads;
  }

  private stopIfClosed(): void {
    if (this.closed) throw cancelled();
  }
}
