import { randomBytes } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { deliver, openOutput } from "../connectors/sinks/output.js";
import type { Spool } from "../connectors/sinks/spool.js";
import type { RunSummary } from "../src/results.js";

/** What a failed sink still lacks: the summary, and the spool's records after the first `skip`, if there are any. */
export interface Remainder {
  summary: RunSummary;
  records?: { spool: Spool; skip: number };
}

/** Saves a remainder in `folder`, or failing that in the temporary folder, and says where. */
export async function saveUndelivered(remainder: Remainder, folder: string, signal: AbortSignal): Promise<SavedFiles> {
  return saveIn(folder, remainder, signal).catch(() => saveIn(tmpdir(), remainder, signal));
}

interface SavedFiles {
  summary: string;
  records?: string;
}

async function saveIn(folder: string, { summary, records }: Remainder, signal: AbortSignal): Promise<SavedFiles> {
  signal.throwIfAborted();
  await mkdir(folder, { recursive: true });
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
  // Input folders and globs skip names that start with an underscore.
  const stem = resolve(folder, `_undelivered-${time}-${randomBytes(3).toString("hex")}`);
  if (records) await copyLines(records.spool, records.skip, `${stem}.ndjson`, signal);
  await deliver(await openOutput(`${stem}.summary.json`), `${JSON.stringify(summary, null, 2)}\n`);
  return { summary: `${stem}.summary.json`, records: records && `${stem}.ndjson` };
}

async function copyLines(spool: Spool, skip: number, path: string, signal: AbortSignal): Promise<void> {
  const output = await openOutput(path);
  try {
    for await (const lines of spool.lines()) {
      signal.throwIfAborted();
      if (skip < lines.length) await output.write(`${lines.slice(skip).join("\n")}\n`);
      skip = Math.max(0, skip - lines.length);
    }
  } catch (error) {
    await output.abort();
    throw error;
  }
  await output.commit();
}
