import type { Frame } from "../data/frame.js";
import { FrameAssembler, isSource, type Rows } from "../data/inputs.js";
import type { Source, SourceContext } from "../data/source.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { requestsOf, stageTable, stageTableTask, type StagedTable, type TablePlan } from "./stage.js";
import type { TableRows } from "./table-rows.js";

type Part = StagedTable & { origin: string; rowsBefore: number };

const STREAM = "the input";

/** Reads every partition of a source once, and rejects if they were not all of one version of it. */
async function readSource(source: Source, plan: TablePlan, runtime: Runtime, context: SourceContext): Promise<Part[]> {
  const watches: (() => Promise<void>)[] = [];
  try {
    const partitions = await source.plan(requestsOf(plan), {
      ...context,
      watch: (confirm) => void watches.push(confirm),
    });
    const portable = partitions.filter((partition) => "reader" in partition);
    const rows = portable.length > 1 ? portable.reduce((sum, { expectedRows = 0 }) => sum + expectedRows, 0) : 0;
    const outputs = runtime.executor(rows).map(
      stageTableTask,
      portable.map((partition) => ({ plan, partition })),
    );
    const done: StagedTable[] = [];
    for await (const staged of tracked(runtime, "reading", portable.length, outputs)) done.push(staged);
    const parts: Part[] = [];
    for (const partition of partitions) {
      const staged = "reader" in partition ? done.shift()! : await stageTable(plan, partition.read(), runtime);
      parts.push({ ...staged, origin: partition.origin, rowsBefore: partition.rowsBefore });
    }
    return parts;
  } finally {
    if (!context.signal.aborted) for (const confirm of watches) await confirm();
  }
}

/** Takes a table's rows into the store: those of sources, of Arrow batches and of objects, in their order. */
export function readTable(
  plan: TablePlan,
  runtime: Runtime,
  context: SourceContext,
): {
  add(input: Rows | Source): Promise<void>;
  finish(): Promise<TableRows & { filtered: number }>;
} {
  const parts: Part[] = [];
  let assembler: FrameAssembler | undefined;
  let streamed = 0;
  async function addFrames(frames: Iterable<Frame>): Promise<void> {
    const staged = await stageTable(plan, frames, runtime);
    if (staged.rowsRead > 0) parts.push({ ...staged, origin: STREAM, rowsBefore: streamed });
    streamed += staged.rowsRead;
  }
  async function endStream(): Promise<void> {
    if (assembler) await addFrames(assembler.finish());
    [assembler, streamed] = [undefined, 0];
  }
  return {
    async add(input) {
      if (!isSource(input)) return addFrames((assembler ??= new FrameAssembler(requestsOf(plan), STREAM)).push(input));
      await endStream();
      for (const part of await readSource(input, plan, runtime, context)) parts.push(part);
    },
    async finish() {
      await endStream();
      const { keys, time, columns } = plan;
      const timeName = time.columns.map(({ name }) => name).join();
      const table: TableRows = { pieces: [], origins: [], keyNames: keys, timeName, spelling: time.spelling, columns };
      let rowBase = 0;
      for (const { origin, rowsBefore, rowsRead, pieces } of parts) {
        if (table.origins.at(-1)?.name !== origin) table.origins.push({ name: origin, rowBase: rowBase - rowsBefore });
        for (const piece of pieces) table.pieces.push({ ...piece, rowBase });
        rowBase += rowsRead;
      }
      return { ...table, filtered: parts.reduce((sum, { filtered }) => sum + filtered, 0) };
    },
  };
}
