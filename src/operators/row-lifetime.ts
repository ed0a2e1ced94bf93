/**
 * Decides when the rows that `groupClusters` stores are released. Its own end is too early: with `delay` or `first`
 * after it, later operators still read the rows. RxJS subscribes a pipe from its last operator to its first, within one
 * synchronous call. So the last operator that reads rows puts its lifetime in a module variable, `groupClusters` finds
 * it there, and the rows are released when that lifetime ends.
 */
import type { Dataset } from "../dataset/dataset.js";
import { UndueError } from "../errors.js";

export class RowLifetime {
  ended = false;
  private readonly releases: (() => Promise<void>)[] = [];

  onEnd(release: () => Promise<void>): void {
    this.releases.push(release);
  }

  async end(): Promise<void> {
    this.ended = true;
    await Promise.all(this.releases.splice(0).map((release) => release()));
  }
}

let offered: RowLifetime | undefined;

/** The lifetime of the last operator downstream that reads rows. It is set only while a pipe is being subscribed. */
export const downstreamLifetime = (): RowLifetime | undefined => offered;

export function subscribeWithin(lifetime: RowLifetime | undefined, subscribe: () => void): void {
  const outer = offered;
  offered = lifetime;
  try {
    subscribe();
  } finally {
    offered = outer;
  }
}

/** Throws if the rows have been released, because the pipeline that grouped them has ended. */
export async function checkStillHeld({ runtime }: Dataset): Promise<void> {
  await runtime.pause().catch(() => {
    throw new UndueError(
      "BAD_OPTION",
      "the grouped rows were released when their pipeline ended. Put groupClusters, accumulate, diagnose and flag in one pipe.",
    );
  });
}
