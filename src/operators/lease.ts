/**
 * Prepared rows must outlive `groupClusters` when an operator such as `delay` or `first` stands after it. A pipe is
 * subscribed from its end within one call, so the last operator that reads the rows can leave a lease for it to find.
 */
import { UndueError } from "../errors.js";
import type { Dataset } from "../prepare/dataset.js";

export class Lease {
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

let offered: Lease | undefined;

/** The lease of the operators downstream. It is there only while a pipe is being subscribed. */
export const offeredLease = (): Lease | undefined => offered;

export function offering(lease: Lease | undefined, subscribe: () => void): void {
  const outer = offered;
  offered = lease;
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
