import { unreadable } from "../unreadable.js";

const COMMIT = /^(\d{20})\.json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint\.(?:\d{10}\.(\d{10})\.parquet|parquet|[\da-f-]{36}\.(?:json|parquet))$/i;

export interface LogFiles {
  /** The parts of the newest whole checkpoint, if there is one. */
  checkpoint: string[];
  /** The commits after it, in order. */
  commits: string[];
}

/** Which files of a Delta Lake log give its latest version. `_last_checkpoint` is only a hint, and may be stale. */
export function logFiles(names: readonly string[], table: string): LogFiles {
  const sorted = [...names].sort();
  const partsSeen = new Map<string, string[]>();
  let checkpoint: string[] = [];
  let next = 0;
  for (const name of sorted) {
    const [, version, count]: (string | undefined)[] = CHECKPOINT.exec(name) ?? [];
    if (!version) continue;
    const key = count ? `${version}/${count}` : name;
    const parts = [...(partsSeen.get(key) ?? []), name];
    partsSeen.set(key, parts);
    if (parts.length === Number(count || 1)) [checkpoint, next] = [parts, Number(version) + 1];
  }
  const commits = sorted.filter((name) => COMMIT.test(name) && parseInt(name, 10) >= next);
  const gap =
    checkpoint.length + commits.length === 0 ? 0 : commits.findIndex((name, i) => parseInt(name, 10) !== next + i);
  if (gap >= 0)
    throw unreadable(
      table,
      `is a Delta Lake table whose log lacks version ${next + gap}. Copy all of _delta_log again.`,
    );
  return { checkpoint, commits };
}
