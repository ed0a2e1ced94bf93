import type { Piece } from "../data/piece.js";
import type { Source, SourceContext } from "../data/source.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import type { Plan } from "../formula/plan.js";
import { mergeMoments, NO_MOMENTS, type Moments } from "./moments.js";
import { stageFrames, stageTask, type Staged } from "./stage.js";

/** A file, and how many rows of the whole input come before it. */
export interface Origin {
  name: string;
  rowBase: number;
}

/** All usable rows, in the store and in input order. */
export interface StagedInput {
  pieces: Piece[];
  origins: Origin[];
  rowsRead: number;
  dropped: Record<string, number>;
  moments: Moments[];
}

/** Reads every partition of a source once. Workers read the portable ones for themselves. */
export async function stageSource(
  source: Source,
  plan: Plan,
  runtime: Runtime,
  context: SourceContext,
): Promise<Staged[]> {
  const partitions = await source.plan(plan.requests, context);
  const portable = partitions.filter((partition) => "reader" in partition);
  const rows = portable.length > 1 ? portable.reduce((sum, partition) => sum + (partition.expectedRows ?? 0), 0) : 0;
  const outputs = runtime.executor(rows).map(
    stageTask,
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

export function joinStaged(plan: Plan, parts: Staged[]): StagedInput {
  const input: StagedInput = {
    pieces: [],
    origins: [],
    rowsRead: 0,
    dropped: {},
    moments: plan.variables.map(() => NO_MOMENTS),
  };
  for (const part of parts) {
    if (input.origins.at(-1)?.name !== part.origin)
      input.origins.push({ name: part.origin, rowBase: input.rowsRead - part.rowsBefore });
    for (const piece of part.pieces) input.pieces.push({ ...piece, rowBase: input.rowsRead });
    for (const [reason, rows] of Object.entries(part.dropped))
      input.dropped[reason] = (input.dropped[reason] ?? 0) + rows;
    input.moments = input.moments.map((moments, i) => mergeMoments(moments, part.moments[i]));
    input.rowsRead += part.rowsRead;
  }
  return input;
}

/** The file that holds a row of the whole input, and the row's number there. */
export function locateRow(origins: Origin[], row: number): { file: string; fileRow: number } {
  const origin = origins.findLast(({ rowBase }) => rowBase < row) ?? origins[0];
  return { file: origin.name, fileRow: row - origin.rowBase };
}
