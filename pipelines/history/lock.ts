import { createHash } from "node:crypto";
import { mkdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, isBusy, storeError } from "./store.js";

/**
 * Runs `work` while nobody else holds the store's lock of that name. The lock is SQLite's own on an empty file,
 * so the system frees it when a process is killed, and there is no lease to wait out.
 */
export async function withLock(
  store: string,
  name: string,
  signal: AbortSignal,
  work: () => Promise<void>,
): Promise<void> {
  const folder = `${realpathSync(store)}-locks`;
  mkdirSync(folder, { recursive: true });
  const lock = connect(join(folder, createHash("sha256").update(name).digest("hex").slice(0, 16)), "rwc");
  try {
    for (; ; await sleep(20 + 60 * Math.random(), undefined, { signal })) {
      try {
        lock.exec("PRAGMA journal_mode = OFF; BEGIN IMMEDIATE");
        break;
      } catch (error) {
        if (!isBusy(error)) throw storeError(store, error);
      }
    }
    await work();
  } finally {
    if (lock.inTransaction) lock.exec("COMMIT");
    lock.close();
  }
}
