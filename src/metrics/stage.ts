import { canonical } from "../data/dictionary.js";
import { cellText, entryText, numberColumn, type Column, type Frame, type TextColumn } from "../data/frame.js";
import { takeRows } from "../data/reshape.js";
import type { ColumnRequest, PortablePartition } from "../data/source.js";
import { asLabels, textColumn } from "../data/text-builder.js";
import type { Task, TaskContext } from "../execution/executor.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import { byEntry } from "../formula/evaluate.js";
import { requestsIn, type Expression } from "../formula/expression.js";
import { rowsWhere } from "../formula/filter.js";
import { parseAnswer, parseNumber } from "../formula/spelling.js";
import { countFrom } from "../numerics/simd/columns.js";
import { readTimes, type TimeReading } from "../time/reading.js";
import type { TableColumn } from "./table-rows.js";

/** What an audit without a model takes from each row, as plain data made before any reading. */
export interface TablePlan {
  keys: string[];
  time: TimeReading;
  columns: TableColumn[];
  where?: Expression;
}

/** One partition's rows, with numbers that count from its start. */
export interface StagedTable {
  pieces: Piece[];
  rowsRead: number;
  /** The rows that do not meet the condition. */
  filtered: number;
}

export function requestsOf({ keys, time, columns, where }: TablePlan): ColumnRequest[] {
  const all: ColumnRequest[] = [
    ...keys.map((name): ColumnRequest => ({ name, as: "label" })),
    ...time.columns.map(({ name, as }): ColumnRequest => ({ name, as: as ?? "value" })),
    ...columns.map(({ name }): ColumnRequest => ({ name, as: "value" })),
    ...(where ? requestsIn(where) : []),
  ];
  return all.filter(({ name, as }, i) => all.findIndex((other) => other.name === name && other.as === as) === i);
}

/** Each row's key values, joined by `/`. A blank is a value like any other. */
export function joinedKeys(columns: TextColumn[], rows: number): TextColumn {
  const parts = columns.map(canonical);
  let [codes, firstRows] = [new Int32Array(rows), [0]];
  for (const { codes: own, offsets } of parts) {
    const known = new Map<number, number>();
    firstRows = [];
    codes = codes.map((code, row) => {
      const pair = code * offsets.length + own[row] + 1;
      return known.get(pair) ?? (known.set(pair, firstRows.length), firstRows.push(row) - 1);
    });
  }
  const escaped = (text: string): string => (parts.length > 1 ? text.replace(/[\\/]/g, "\\$&") : text);
  const keys = firstRows.map((row) => parts.map((part) => escaped(cellText(part, row) ?? "")).join("/"));
  const entries = textColumn(keys);
  return { ...entries, codes: codes.map((code) => entries.codes[code]) };
}

function numbersOf(column: Column, { role }: TableColumn): Float64Array {
  if (column.kind === "number") return column.values;
  if (role !== "label")
    return byEntry(column, (text) =>
      role === "condition" && parseAnswer(text) >= 0 ? parseAnswer(text) : parseNumber(text),
    );
  return Float64Array.from(column.codes, (code) => (code < 0 || entryText(column, code) === "" ? NaN : 0));
}

/** Reads the frames of one partition into the store. */
export async function stageTable(
  plan: TablePlan,
  frames: AsyncIterable<Frame> | Iterable<Frame>,
  context: TaskContext,
): Promise<StagedTable> {
  const requests = requestsOf(plan);
  const staged: StagedTable = { pieces: [], rowsRead: 0, filtered: 0 };
  for await (const read of frames) {
    await context.pause();
    const numbered = {
      rows: read.rows,
      columns: [...read.columns, numberColumn(countFrom(staged.rowsRead + 1, read.rows))],
    };
    const frame = plan.where ? takeRows(numbered, rowsWhere(plan.where, read, requests)) : numbered;
    staged.rowsRead += read.rows;
    staged.filtered += read.rows - frame.rows;
    if (frame.rows === 0) continue;
    const column = (name: string, as = "value"): Column =>
      frame.columns[requests.findIndex((each) => each.name === name && each.as === as)];
    const keys = joinedKeys(
      plan.keys.map((name) => asLabels(column(name, "label"))),
      frame.rows,
    );
    if (plan.keys.length === 0) keys.codes.fill(-1);
    const columns = [
      frame.columns[requests.length],
      keys,
      keys,
      readTimes(
        plan.time,
        plan.time.columns.map(({ name, as }) => column(name, as)),
      ),
      numberColumn(new Float64Array(frame.rows)),
      ...plan.columns.map((each) => numberColumn(numbersOf(column(each.name), each))),
    ];
    staged.pieces.push(...storeFrames(context.store, [{ rows: frame.rows, columns }]));
  }
  return staged;
}

export const stageTableTask: Task<{ plan: TablePlan; partition: PortablePartition }, StagedTable> = {
  name: "table-stage",
  run: ({ plan, partition }, context) => stageTable(plan, context.read(partition, requestsOf(plan)), context),
};
