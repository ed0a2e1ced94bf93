import type { Source, SourceContext } from "../data/source.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { parseNumber } from "../formula/spelling.js";
import { mergeMoments } from "../terms/moments.js";
import type { Plan } from "../terms/plan.js";
import { checkSegmentCount, noRows, stageFrames, stageTask, type Staged, type StagedRows } from "./stage.js";
import { countRows } from "./variables.js";

/** A file, and how many rows of the whole input come before it. */
export interface Origin {
  name: string;
  rowBase: number;
}

/** All usable rows, in the store and in input order. */
export interface StagedInput extends StagedRows, Pick<Staged, "rowsRead" | "wordy" | "earlier" | "highest"> {
  origins: Origin[];
}

/** With more columns than this, two partitions at once on each thread would take too much memory. */
const NARROW = 16;

/** Reads every partition of a source once, and rejects if they were not all of one version of it. */
export async function stageSource(
  source: Source,
  plan: Plan,
  runtime: Runtime,
  context: SourceContext,
): Promise<Staged[]> {
  const watches: (() => Promise<void>)[] = [];
  try {
    return await stagePartitions(source, plan, runtime, { ...context, watch: (confirm) => void watches.push(confirm) });
  } finally {
    // After a failure too: a file that was replaced midway looks damaged, and the change is the cause to report.
    if (!context.signal.aborted) for (const confirm of watches) await confirm();
  }
}

/** Workers read the portable partitions for themselves. */
async function stagePartitions(
  source: Source,
  plan: Plan,
  runtime: Runtime,
  context: SourceContext,
): Promise<Staged[]> {
  const partitions = await source.plan(plan.requests, context);
  const portable = partitions.filter((partition) => "reader" in partition);
  const rows = portable.length > 1 ? portable.reduce((sum, partition) => sum + (partition.expectedRows ?? 0), 0) : 0;
  const outputs = runtime.executor(rows).map(
    { ...stageTask, waits: plan.requests.length <= NARROW },
    portable.map((partition) => ({ plan, partition })),
  );
  const done: Staged[] = [];
  for await (const staged of tracked(runtime, "reading", portable.length, outputs)) done.push(staged);
  const all: Staged[] = [];
  let next = 0;
  for (const partition of partitions)
    all.push("reader" in partition ? done[next++] : await stageFrames(plan, partition, partition.read(), runtime));
  return all;
}

/** The segments in order of their names, with numbers by value, and the input's rows that are in none of them. */
export function joinStaged(plan: Plan, parts: Staged[]): { segments: [string, StagedInput][]; rest: StagedInput } {
  const rest: StagedInput = {
    ...noRows(plan),
    origins: [],
    rowsRead: 0,
    wordy: new Set(),
    earlier: 0,
    highest: -Infinity,
  };
  const segments = new Map<string, StagedRows>();
  const addCounts = (to: StagedRows, { dropped }: Pick<Staged, "dropped">): void =>
    Object.entries(dropped).forEach(([reason, rows]) => countRows(to.dropped, reason, rows));
  for (const part of parts) {
    if (rest.origins.at(-1)?.name !== part.origin)
      rest.origins.push({ name: part.origin, rowBase: rest.rowsRead - part.rowsBefore });
    addCounts(rest, part);
    rest.earlier += part.earlier;
    rest.highest = Math.max(rest.highest, part.highest);
    for (const name of part.wordy) rest.wordy.add(name);
    for (const [name, rows] of part.segments) {
      const all = plan.by === undefined ? rest : (segments.get(name) ?? noRows(plan));
      if (all !== rest) checkSegmentCount(plan, segments.set(name, all).size);
      for (const piece of rows.pieces) all.pieces.push({ ...piece, rowBase: rest.rowsRead });
      for (const piece of rows.spare ?? []) (all.spare ??= []).push({ ...piece, rowBase: rest.rowsRead });
      for (const piece of rows.blanks) all.blanks.push({ ...piece, rowBase: rest.rowsRead });
      rows.impossible.rows.forEach((row, i) => {
        all.impossible.rows.push(row + rest.rowsRead);
        all.impossible.variables.push(rows.impossible.variables[i]);
      });
      all.impossible.first ??= rows.impossible.first;
      addCounts(all, rows);
      all.moments = all.moments.map((moments, i) => mergeMoments(moments, rows.moments[i]));
      all.failure ??= rows.failure;
    }
    rest.rowsRead += part.rowsRead;
  }
  const byNumber = [...segments.keys()].every((name) => !Number.isNaN(parseNumber(name)));
  const ordered = [...segments].sort(([a], [b]) => (byNumber && Number(a) - Number(b)) || (a < b ? -1 : 1));
  return { segments: ordered.map(([name, rows]) => [name, { ...rest, ...rows }]), rest };
}

/** The file that holds a row of the whole input, and the row's number there. */
export function locateRow(origins: Origin[], row: number): { file: string; fileRow: number } {
  const origin = origins.findLast(({ rowBase }) => rowBase < row) ?? origins[0];
  return { file: origin.name, fileRow: row - origin.rowBase };
}
