import { arrowFrames, isArrowBatch } from "../data/arrow.js";
import { cellText, numberColumn, type Frame, type NumberColumn } from "../data/frame.js";
import type { Rows } from "../data/inputs.js";
import { objectFrame } from "../data/objects.js";
import { positionsWhere, sliceFrame, takeRows } from "../data/reshape.js";
import { withDerived } from "../dataset/lessons.js";
import { DROPPED } from "../dataset/prepare.js";
import { Stager } from "../dataset/stage.js";
import { quoted, UndueError } from "../errors.js";
import { loadNumbered } from "../execution/piece.js";
import { memoryStore } from "../execution/store.js";
import { byEntry } from "../formula/evaluate.js";
import { parseNumber } from "../formula/spelling.js";
import type { Design } from "../terms/design.js";
import { levelPositions } from "../terms/levels.js";
import { variableColumn, type Plan } from "../terms/plan.js";
import type { Notify } from "./options.js";

export const ORIGIN = "the stream";

export const rowNumbers = (frame: Frame): Float64Array => (frame.columns[0] as NumberColumn).values;

export const skipRow = (notify: Notify, problem: string, row: number): void =>
  notify({ kind: "bad-row", row, message: `${problem} The row is skipped.` });

function staged(plan: Plan, frame: Frame, rowBase: number, notify: Notify): Frame[] {
  const stager = new Stager(plan, memoryStore, ORIGIN, rowBase);
  stager.push(frame);
  const rows = stager.finish();
  for (const [reason, count] of Object.entries(rows.dropped)) {
    const empty = plan.requests.find((_, i) => count === frame.rows && cellText(frame.columns[i], 0) === null);
    const hint = empty ? `; the first has no ${quoted(empty.name)}` : "";
    const message = `skipped ${count} of rows ${rowBase + 1} to ${rowBase + frame.rows}, which ${DROPPED[reason]}${hint}.`;
    notify({ kind: "dropped-rows", message });
  }
  return rows.pieces.map((piece) => loadNumbered(memoryStore, { ...piece, rowBase }));
}

/** Some rows of the input, any range of which can be read. */
export interface Chunk {
  rows: number;
  read(from: number, to: number, rowBase: number): Frame;
}

export function* chunksOf(input: Rows, { requests }: Plan): Iterable<Chunk> {
  const items = Array.isArray(input) ? (input as object[]) : [input];
  if (!isArrowBatch(items[0]))
    yield { rows: items.length, read: (from, to, base) => objectFrame(items.slice(from, to), requests, ORIGIN, base) };
  else
    for (const batch of items.filter(isArrowBatch))
      for (const frame of arrowFrames(batch, requests, ORIGIN))
        yield { rows: frame.rows, read: (from, to) => sliceFrame(frame, from, to) };
}

/** Stages a range of a chunk that follows `before` rows. Halving finds the bad rows, and keeps all the others. */
export function stageRange(
  plan: Plan,
  chunk: Chunk,
  before: number,
  from: number,
  to: number,
  notify: Notify,
): Frame[] {
  try {
    return staged(plan, chunk.read(from, to, before + from), before + from, notify);
  } catch (error) {
    if (!(error instanceof UndueError) || error.place.row === undefined) throw error;
    if (to - from === 1) return (skipRow(notify, error.message, before + to), []);
    const middle = (from + to) >> 1;
    return [
      ...stageRange(plan, chunk, before, from, middle, notify),
      ...stageRange(plan, chunk, before, middle, to, notify),
    ];
  }
}

/** A cluster with the kinds of value that the design settled on, less the rows that do not fit them. */
export function conformed({ plan, levels }: Design, cluster: Frame, notify: Notify): Frame {
  const columns = [
    ...plan.variables.reduce((frame, _, variable) => withDerived(plan, frame, variable), cluster).columns,
  ];
  const bad = new Set<number>();
  levels.forEach((known, variable) => {
    const at = variableColumn(plan, variable);
    const given = columns[at];
    if (given.kind === "number" && !known) return;
    if (given.kind === "text" && typeof known?.values[0] !== "string")
      columns[at] = numberColumn(
        byEntry(given, (text) => Number(known?.values[known.names.indexOf(text)] ?? parseNumber(text))),
      );
    (known ? levelPositions(columns[at], known) : (columns[at] as NumberColumn).values).forEach((value, row) => {
      if (Number.isFinite(value) || bad.has(row)) return;
      bad.add(row);
      const number = rowNumbers(cluster)[row];
      const problem = known ? "a level that the warm-up did not have" : "not a number";
      const cell = quoted(cellText(given, row) ?? "");
      skipRow(notify, `${ORIGIN}, row ${number}: ${plan.variables[variable].label} is ${cell}, ${problem}.`, number);
    });
  });
  const frame = { rows: cluster.rows, columns };
  return bad.size === 0
    ? frame
    : takeRows(
        frame,
        positionsWhere(frame.rows, (row) => !bad.has(row)),
      );
}
