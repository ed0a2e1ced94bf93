import type { Source, SourceContext, SourcePartition } from "../data/source.js";
import { rowsOf, type Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import type { Plan } from "../terms/plan.js";
import type { Origin } from "./origins.js";
import { nothingStaged, stageFrames, stageTask, type Staged } from "./stage.js";
import { appendRows, noRows, type StagedRows } from "./staged-rows.js";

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
    const partitions = await source.plan(plan.requests, { ...context, watch: (confirm) => void watches.push(confirm) });
    return await stagePartitions(partitions, plan, runtime);
  } finally {
    // After a failure too: a file that was replaced midway looks damaged, and the change is the cause to report.
    if (!context.signal.aborted) for (const confirm of watches) await confirm();
  }
}

/** Workers read the portable partitions for themselves. */
async function stageAll(partitions: SourcePartition[], plan: Plan, runtime: Runtime): Promise<Staged[]> {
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

/** Where a few clusters are wanted, the partitions that are likely to hold them come first. If they do, no others are read. */
async function stagePartitions(partitions: SourcePartition[], plan: Plan, runtime: Runtime): Promise<Staged[]> {
  const { clusters } = plan;
  if (!clusters || !partitions.every((partition) => partition.isCounted)) return stageAll(partitions, plan, runtime);
  let end = 0;
  const isLikely = partitions.map(({ expectedRows = 0 }) => {
    end += expectedRows;
    return clusters.likely.some(([first, last]) => first <= end && last > end - expectedRows);
  });
  const likely = await stageAll(
    partitions.filter((_, i) => isLikely[i]),
    plan,
    runtime,
  );
  const others = partitions.filter((_, i) => !isLikely[i]);
  const rest =
    rowsOf(likely.flatMap(({ pieces }) => pieces)) === clusters.rows
      ? others.map((partition) => nothingStaged(plan, partition, partition.expectedRows))
      : await stageAll(others, plan, runtime);
  let [nextLikely, nextOther] = [0, 0];
  return isLikely.map((is) => (is ? likely[nextLikely++] : rest[nextOther++]));
}

/** The partitions as one input. In a check by segment its rows are in `buckets`, and `dropped` counts those in none. */
export function joinStaged(plan: Plan, parts: Staged[]): StagedInput & Pick<Staged, "buckets"> {
  const all: StagedInput = {
    ...noRows(plan),
    origins: [],
    rowsRead: 0,
    wordy: new Set(),
    earlier: 0,
    highest: -Infinity,
  };
  const buckets: Piece[][] = [];
  for (const part of parts) {
    const rowBase = all.rowsRead;
    if (all.origins.at(-1)?.name !== part.origin)
      all.origins.push({ name: part.origin, rowBase: rowBase - part.rowsBefore });
    all.earlier += part.earlier;
    all.highest = Math.max(all.highest, part.highest);
    for (const name of part.wordy) all.wordy.add(name);
    appendRows(all, part, rowBase);
    part.buckets.forEach((pieces, bucket) =>
      (buckets[bucket] ??= []).push(...pieces.map((piece) => ({ ...piece, rowBase }))),
    );
    all.rowsRead += part.rowsRead;
  }
  return { ...all, buckets };
}
