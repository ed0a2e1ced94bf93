import { Redis } from "ioredis";
import { UndueError } from "../../src/errors.js";
import type { RedisAddress } from "./address.js";

const TICK = 100;

/** Counts ticks rather than time, so that a busy spell of this process is not taken for the other side's silence. */
export function within<T>(seconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject: (error: unknown) => void) => {
    let left = (seconds * 1000) / TICK;
    const timer = setInterval(() => {
      if (--left > 0) return;
      clearInterval(timer);
      reject(new Error(`no answer in ${seconds} s`));
    }, TICK);
    void work.then(resolve, reject).finally(() => clearInterval(timer));
  });
}

/** A connection that is never made again: a Redis that comes back may have forgotten jobs, which nobody would do. */
export class Link {
  readonly redis: Redis;
  /** What the socket reported, which says more than the "Connection is closed" of the commands. */
  private cause?: unknown;
  private failure?: UndueError;

  constructor(
    readonly address: RedisAddress,
    readonly patience: number,
  ) {
    this.redis = new Redis({ ...address.options, lazyConnect: true, retryStrategy: null, disconnectTimeout: 100 });
    this.redis.on("error", (error) => (this.cause ??= error));
  }

  async open(): Promise<void> {
    const connected = async (): Promise<void> => {
      await this.redis.connect();
      // A database that does not exist is only reported, and the connection goes on with database 0.
      if (this.cause) throw new Error("refused");
    };
    await this.ask(connected, "cannot connect to", "Check the address and the password, and that Redis runs.");
  }

  /** Talks to Redis. Any failure ends the link. The client's error is not kept: it lists the arguments of AUTH. */
  async ask<T>(
    work: () => Promise<T>,
    problem = "lost",
    remedy = "Check Redis, then run the check again.",
  ): Promise<T> {
    if (this.failure) throw this.failure;
    try {
      return await within(this.patience, work());
    } catch (error) {
      const { address } = this;
      this.close();
      throw (this.failure ??= new UndueError(
        "QUEUE_UNAVAILABLE",
        `${problem} the queue at ${address.name}: ${address.describe(this.cause ?? error)}. ${remedy}`,
      ));
    }
  }

  close(): void {
    this.redis.disconnect();
  }
}
