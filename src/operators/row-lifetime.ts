/**
 * Prepared rows must outlive `groupClusters` when an operator such as `delay` or `first` stands after it. A pipe is
 * subscribed from its end within one call, so the last operator that reads the rows can leave its own lifetime for
 * `groupClusters` to find. The rows are released when that ends.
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

/** The lifetime of the operators downstream. It is there only while a pipe is being subscribed. */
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

/** Refuses rows whose run is over. */
export async function checkStillHeld({ runtime }: Dataset): Promise<void> {
  await runtime.pause().catch(() => {
    throw new UndueError(
      "BAD_OPTION",
      "the grouped rows were released when their pipeline ended. Put groupClusters, accumulate, diagnose and flag in one pipe.",
    );
  });
}
