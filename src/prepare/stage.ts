import { canonical } from "../data/dictionary.js";
import { cellText, FRAME_ROWS, numberColumn, type Column, type Frame, type TextColumn } from "../data/frame.js";
import { storeFrames, type Piece } from "../data/piece.js";
import { concatFrames, positionsWhere, takeRows } from "../data/reshape.js";
import type { PortablePartition } from "../data/source.js";
import { asLabels, TextBuilder } from "../data/text-builder.js";
import { quoted, UndueError, type ErrorCode } from "../errors.js";
import type { Task, TaskContext } from "../execution/executor.js";
import type { Store } from "../execution/store.js";
import { evaluate, evaluateNumbers, type Scope } from "../formula/evaluate.js";
import { namesIn } from "../formula/expression.js";
import type { Plan, Variable } from "../formula/plan.js";
import { mergeMoments, momentsOf, NO_MOMENTS, type Moments } from "./moments.js";

/** One partition's usable rows, in the store, with row numbers that count from its start. */
export interface Staged {
  origin: string;
  rowsBefore: number;
  rowsRead: number;
  dropped: Record<string, number>;
  pieces: Piece[];
  /** One a variable. */
  moments: Moments[];
}

/** Squares of larger values overflow. */
const LARGEST = 1e140;

export function valueError(
  code: ErrorCode,
  file: string,
  row: number,
  column: string,
  value: string,
  problem: string,
): UndueError {
  return new UndueError(code, `${file}, row ${row}, column ${quoted(column)}: ${problem}`, {
    file,
    row,
    column,
    value,
  });
}

/** Marks rows that have no value, and says how many were not marked before. An empty key is no key. */
function markMissing(column: Column, isKey: boolean, missing: Uint8Array): number {
  let count = 0;
  if (column.kind === "number") {
    const { values } = column;
    for (let i = 0; i < values.length; i++) if (values[i] !== values[i] && missing[i] === 0) count += missing[i] = 1;
    return count;
  }
  const { codes, offsets } = column;
  for (let i = 0; i < codes.length; i++)
    if ((codes[i] < 0 || (isKey && offsets[codes[i]] === offsets[codes[i] + 1])) && missing[i] === 0)
      count += missing[i] = 1;
  return count;
}

/** Gives neighbouring rows of equal text one code, so that a change of code is a change of group. */
function shareRuns(column: TextColumn): TextColumn {
  const { codes, offsets, bytes } = column;
  const shared = codes.slice();
  for (let row = 1; row < codes.length; row++) {
    const a = offsets[codes[row - 1]];
    const b = offsets[codes[row]];
    let left = offsets[codes[row] + 1] - b;
    if (offsets[codes[row - 1] + 1] - a !== left) continue;
    if (a === b) left = 0;
    while (left > 0 && bytes[a + left - 1] === bytes[b + left - 1]) left--;
    if (left === 0) shared[row] = shared[row - 1];
  }
  return { ...column, codes: shared };
}

/** Labels of several columns as `a/b`. A slash inside one is escaped, so that distinct groups stay distinct. */
function joinLabels(columns: TextColumn[]): TextColumn {
  if (columns.length === 1) return shareRuns(columns[0]);
  const builder = new TextBuilder(columns[0].codes.length);
  for (let row = 0; row < columns[0].codes.length; row++) {
    if (row > 0 && columns.every(({ codes }) => codes[row] === codes[row - 1])) builder.pushSame();
    else builder.pushText(columns.map((column) => cellText(column, row)?.replace(/[\\/]/g, "\\$&")).join("/"));
  }
  return builder.finish();
}

/** Turns the frames of one partition into staged frames: drops incomplete rows, computes and checks the variables. */
export class Stager {
  private readonly staged: Staged;
  private waiting: Frame[] = [];
  private waitingRows = 0;

  constructor(
    private readonly plan: Plan,
    private readonly store: Store,
    origin: string,
    rowsBefore: number,
  ) {
    this.staged = {
      origin,
      rowsBefore,
      rowsRead: 0,
      dropped: {},
      pieces: [],
      moments: plan.variables.map(() => NO_MOMENTS),
    };
  }

  push(frame: Frame): void {
    if (frame.rows === 0) return;
    this.waiting.push(frame);
    this.waitingRows += frame.rows;
    if (this.waitingRows >= FRAME_ROWS / 2 || this.waiting.length >= 1024) this.flush();
  }

  finish(): Staged {
    if (this.waitingRows > 0) this.flush();
    return this.staged;
  }

  private flush(): void {
    const { plan, staged } = this;
    const read = concatFrames(this.waiting);
    [this.waiting, this.waitingRows] = [[], 0];
    const numbers = new Float64Array(read.rows);
    for (let i = 0; i < read.rows; i++) numbers[i] = staged.rowsRead + i + 1;
    staged.rowsRead += read.rows;

    const frame = this.usableRows({ rows: read.rows, columns: [...read.columns, numberColumn(numbers)] });
    if (frame.rows === 0) return;
    const scope = this.scopeOf(frame);
    const labels = plan.groupings.map(({ columns }) =>
      joinLabels(columns.map((name) => asLabels(this.requested(frame, name, "label")))),
    );
    const variables = plan.variables.map((variable, position) => {
      const column =
        variable.role === "number"
          ? numberColumn(evaluateNumbers(variable.expression, scope))
          : evaluate(variable.expression, scope);
      if (column.kind === "text") return canonical(column);
      const moments = momentsOf(column.values);
      if (!(moments.largest < LARGEST && moments.smallest > -LARGEST && moments.mean === moments.mean))
        throw this.badValue(
          frame,
          variable,
          column.values,
          (value) => !(Math.abs(value) < LARGEST),
          "Correct or remove the row, or change the formula.",
        );
      if (position === plan.weights && moments.smallest < 0)
        throw this.badValue(
          frame,
          variable,
          column.values,
          (value) => value < 0,
          "A weight cannot be negative: correct or remove the row.",
        );
      staged.moments[position] = mergeMoments(staged.moments[position], moments);
      return column;
    });
    staged.pieces.push(
      ...storeFrames(this.store, [
        { rows: frame.rows, columns: [frame.columns[read.columns.length], ...labels, ...variables] },
      ]),
    );
  }

  /** A row that is left out is counted once, under the first reason that applies. */
  private usableRows(frame: Frame): Frame {
    const { plan } = this;
    const missing = new Uint8Array(frame.rows);
    let total = 0;
    const count = (reason: string, rows: number): void => {
      if (rows > 0) this.staged.dropped[reason] = (this.staged.dropped[reason] ?? 0) + rows;
      total += rows;
    };
    for (const as of ["label", "value"])
      plan.requests.forEach((request, i) => {
        if (request.as === as)
          count(as === "label" ? "missingKey" : "missingValue", markMissing(frame.columns[i], as === "label", missing));
      });
    if (plan.weights !== undefined) {
      const weights = evaluateNumbers(plan.variables[plan.weights].expression, this.scopeOf(frame));
      count(
        "zeroWeight",
        markMissing(numberColumn(weights.map((weight) => (weight === 0 ? NaN : weight))), false, missing),
      );
    }
    return total === 0
      ? frame
      : takeRows(
          frame,
          positionsWhere(frame.rows, (row) => missing[row] === 0),
        );
  }

  private requested(frame: Frame, name: string, as: string): Column {
    return frame.columns[this.plan.requests.findIndex((request) => request.name === name && request.as === as)];
  }

  private errorAt(
    code: ErrorCode,
    frame: Frame,
    row: number,
    column: string,
    value: string,
    problem: string,
  ): UndueError {
    const number = Number(cellText(frame.columns[frame.columns.length - 1], row));
    return valueError(code, this.staged.origin, this.staged.rowsBefore + number, column, value, problem);
  }

  private scopeOf(frame: Frame): Scope {
    return {
      rows: frame.rows,
      column: (name) => this.requested(frame, name, "value"),
      strayText: (name, row, value) =>
        this.errorAt(
          "STRAY_TEXT",
          frame,
          row,
          name,
          value,
          `${quoted(value)} is not a number. Correct it, or leave the cell empty.`,
        ),
    };
  }

  private badValue(
    frame: Frame,
    variable: Variable,
    values: Float64Array,
    isBad: (value: number) => boolean,
    remedy: string,
  ): UndueError {
    const row = values.findIndex(isBad);
    const names = [...new Set(namesIn(variable.expression))];
    const cells = names.map((name) => String(cellText(this.requested(frame, name, "value"), row)));
    const inputs =
      variable.expression.kind === "name"
        ? ""
        : ` where ${names.map((name, i) => `${name} is ${cells[i]}`).join(" and ")}`;
    const result = Number.isNaN(values[row]) ? "undefined" : String(values[row]);
    return this.errorAt(
      "BAD_VALUE",
      frame,
      row,
      names[0] ?? variable.label,
      cells[0] ?? result,
      `${variable.label} is ${result}${inputs}. ${remedy}`,
    );
  }
}

export async function stageFrames(
  plan: Plan,
  place: { origin: string; rowsBefore: number },
  frames: AsyncIterable<Frame>,
  context: TaskContext,
): Promise<Staged> {
  const stager = new Stager(plan, context.store, place.origin, place.rowsBefore);
  for await (const frame of frames) {
    await context.pause();
    stager.push(frame);
  }
  return stager.finish();
}

export const stageTask: Task<{ plan: Plan; partition: PortablePartition }, Staged> = {
  name: "stage",
  run: ({ plan, partition }, context) => stageFrames(plan, partition, context.read(partition, plan.requests), context),
};
