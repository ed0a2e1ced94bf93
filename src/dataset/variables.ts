import { canonical } from "../data/dictionary.js";
import { cellText, numberColumn, type Column, type Frame, type NumberColumn, type TextColumn } from "../data/frame.js";
import { positionsWhere, takeRows } from "../data/reshape.js";
import { hasGaps, hasRepeatedEntries, shareRuns } from "../data/runs.js";
import { asLabels, TextBuilder } from "../data/text-builder.js";
import { plainError, quoted, UndueError, type ErrorCode, type PlainError } from "../errors.js";
import { byEntry, evaluate, evaluateNumbers, type Scope } from "../formula/evaluate.js";
import { namesIn, type Expression } from "../formula/expression.js";
import { decidesMissing } from "../formula/factors.js";
import { parseNumber, spelled } from "../formula/spelling.js";
import { momentsOf, NO_MOMENTS, type Moments } from "../terms/moments.js";
import type { Plan, Variable } from "../terms/plan.js";
import { parseTime } from "../time/parse.js";
import { readTimes, type TimeReading } from "../time/reading.js";
import { locateRow, type Origin } from "./origins.js";

/** Rows with a value that the model cannot use, such as the logarithm of zero: their numbers, and which variable. */
export interface Impossible {
  rows: number[];
  variables: number[];
  /** What a check would have said of the first. */
  first?: PlainError;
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

/** Labels of several columns as `a/b`. A slash inside one is escaped, so that distinct groups stay distinct. */
function joinLabels(columns: TextColumn[]): TextColumn {
  if (columns.length === 1) return hasRepeatedEntries(columns[0]) ? canonical(columns[0]) : shareRuns(columns[0]);
  const builder = new TextBuilder(columns[0].codes.length);
  for (let row = 0; row < columns[0].codes.length; row++) {
    if (row > 0 && columns.every(({ codes }) => codes[row] === codes[row - 1])) builder.pushSame();
    else builder.pushText(columns.map((column) => cellText(column, row)?.replace(/[\\/]/g, "\\$&")).join("/"));
  }
  return builder.finish();
}

export function countRows(counts: Record<string, number>, reason: string, rows: number): void {
  if (rows > 0) counts[reason] = (counts[reason] ?? 0) + rows;
}

/** Rows as they were read: a column for each request, and last the row numbers. */
export class ReadRows implements Scope {
  readonly rows: number;
  private readonly described = new Map<Float64Array, Moments>();

  constructor(
    private readonly plan: Plan,
    private readonly origins: Origin[],
    private readonly frame: Frame,
  ) {
    this.rows = frame.rows;
  }

  /** The inverse of `asFrame`. */
  static fromFrame(plan: Plan, origins: Origin[], { rows, columns: [numbers, ...columns] }: Frame): ReadRows {
    return new ReadRows(plan, origins, { rows, columns: [...columns, numbers] });
  }

  /** The rows with their numbers first, as the store keeps them. */
  asFrame(): Frame {
    return { rows: this.rows, columns: [this.rowNumbers(), ...this.frame.columns.slice(0, -1)] };
  }

  column(name: string, as = "value"): Column {
    const column =
      this.frame.columns[this.plan.requests.findIndex((request) => request.name === name && request.as === as)];
    return as === "label" ? asLabels(column) : column;
  }

  labels(grouping: number): TextColumn {
    return joinLabels(this.plan.groupings[grouping].columns.map((name) => this.column(name, "label") as TextColumn));
  }

  strayText(name: string, row: number, value: string): UndueError {
    return this.errorAt(
      "STRAY_TEXT",
      row,
      name,
      value,
      `${quoted(value)} is not a number. Correct it, or leave the cell empty.`,
    );
  }

  take(rows: Int32Array): ReadRows {
    return rows.length === this.rows ? this : new ReadRows(this.plan, this.origins, takeRows(this.frame, rows));
  }

  /** The rows that the model can use. One that is left out is counted once, under the first reason that applies. */
  usable(dropped: Record<string, number>, onBlanks?: (blanks: Frame) => void): ReadRows {
    const { plan, frame, rows } = this;
    const missing = new Uint8Array(rows);
    const used = plan.variables.filter(({ role, derived }) => role !== "stored" && !derived);
    const deciding = used.filter(({ expression }) => decidesMissing(expression));
    // As in R, ifelse() may fill a gap, and cut() may make one.
    const mayHaveGaps = ({ name, as }: Plan["requests"][number]): boolean =>
      as === "value" &&
      deciding.length > 0 &&
      used.every((variable) => deciding.includes(variable) || !namesIn(variable.expression).includes(name));
    for (const [as, reason] of [
      ["label", "missingKey"],
      ["value", "missingValue"],
    ])
      for (let i = 0; i < plan.modelRequests; i++)
        if (plan.requests[i].as === as && !mayHaveGaps(plan.requests[i]) && this.mayLack(frame.columns[i]))
          countRows(dropped, reason, markMissing(frame.columns[i], as === "label", missing));
    if (onBlanks && missing.includes(1))
      onBlanks(this.take(positionsWhere(rows, (row) => missing[row] === 1)).blanks(plan.time));
    for (const { expression } of deciding)
      countRows(dropped, "missingValue", markMissing(evaluate(expression, this), false, missing));
    if (plan.weights !== undefined) {
      const weights = evaluateNumbers(plan.variables[plan.weights].expression, this);
      countRows(
        dropped,
        "zeroWeight",
        markMissing(numberColumn(weights.map((weight) => (weight === 0 ? NaN : weight))), false, missing),
      );
    }
    return missing.includes(1) ? this.take(positionsWhere(rows, (row) => missing[row] === 0)) : this;
  }

  /** The staged frame of usable rows, and the moments of each variable. Without `impossible`, a bad value is an error. */
  computed(impossible?: Impossible): { frame: Frame; moments: Moments[] } {
    const { plan } = this;
    const labels = plan.groupings.map((_, grouping) => this.labels(grouping));
    const moments = plan.variables.map(() => NO_MOMENTS);
    const variables = plan.variables.map((variable, position) => {
      const column = this.evaluated(variable, position === plan.time);
      if (column.kind === "text") return canonical(column);
      if (variable.role === "stored") return column;
      const values = this.checked(column.values, position, impossible);
      moments[position] = this.momentsOf(values);
      return numberColumn(values, column.type);
    });
    return { frame: { rows: this.rows, columns: [this.rowNumbers(), ...labels, ...variables] }, moments };
  }

  /** The rows that are not among `usable`, laid out as staged, with whichever variables can be computed for them. */
  besides(usable: ReadRows): Frame {
    const [numbers, kept] = [this.rowNumbers().values, new Set(usable.rowNumbers().values)];
    const rest = this.take(positionsWhere(this.rows, (row) => !kept.has(numbers[row])));
    const blank = (): Column => numberColumn(new Float64Array(rest.rows).fill(NaN));
    const variables = this.plan.variables.map((variable) => {
      try {
        const column = rest.evaluated(variable, false);
        return column.kind === "text" ? canonical(column) : column;
      } catch (error) {
        // Stray text in a row that is left out anyway is no reason to stop.
        if (error instanceof UndueError) return blank();
        throw error;
      }
    });
    return { rows: rest.rows, columns: [rest.rowNumbers(), ...this.plan.groupings.map(blank), ...variables] };
  }

  private rowNumbers(): NumberColumn {
    return this.frame.columns[this.plan.requests.length] as NumberColumn;
  }

  private evaluated({ role, expression, derived }: Variable, isTime: boolean): Column {
    // It is filled in once all the rows are read.
    if (derived) return numberColumn(new Float64Array(this.rows));
    if (isTime && this.plan.timeReading) return this.times(this.plan.timeReading);
    if (role === "number" || (role === "spelt" && evaluate(expression, this).kind === "number"))
      return numberColumn(evaluateNumbers(expression, this), isTime && this.holdsDates(expression) ? "time" : "number");
    const column = evaluate(expression, this);
    return role === "stored" && column.kind === "text" ? numberColumn(byEntry(column, parseNumber)) : column;
  }

  private times(reading: TimeReading): NumberColumn {
    return readTimes(
      reading,
      reading.columns.map(({ name, as }) => this.column(name, as)),
    );
  }

  private holdsDates(expression: Expression): boolean {
    const column = evaluate(expression, this);
    if (column.kind === "number") return column.type === "time";
    return !Number.isNaN(
      parseTime(
        cellText(
          column,
          column.codes.findIndex((code) => code >= 0),
        ) ?? "",
      ),
    );
  }

  /** The values, with a harmless one in place of each that the model cannot use. Those rows are never fitted. */
  private checked(values: Float64Array, variable: number, impossible?: Impossible): Float64Array {
    const { largest, smallest, mean } = this.momentsOf(values);
    const isWeight = variable === this.plan.weights;
    const isFinite = largest < LARGEST && smallest > -LARGEST && mean === mean;
    if (isFinite && !(isWeight && smallest < 0)) return values;
    const isBad = (value: number): boolean => !(Math.abs(value) < LARGEST) || (isWeight && value < 0);
    const remedy = isFinite
      ? "A weight cannot be negative: correct or remove the row."
      : "Correct or remove the row, or change the formula.";
    const error = this.badValue(this.plan.variables[variable], values, isBad, remedy);
    if (!impossible) throw error;
    impossible.first ??= plainError(error);
    const [numbers, harmless] = [this.rowNumbers().values, values.find((value) => !isBad(value)) ?? 1];
    return values.map((value, row) => {
      if (!isBad(value)) return value;
      impossible.rows.push(numbers[row]);
      impossible.variables.push(variable);
      return harmless;
    });
  }

  /**
   * For rows that lack a value: their numbers, their times, and the position among the requests of what they lack.
   * Then come their groupings' labels, and those of their variables that are bare columns, with 0 for a word.
   */
  private blanks(time?: number): Frame {
    const { plan, frame, rows } = this;
    const lacked = new Float64Array(rows);
    for (let request = plan.modelRequests - 1; request >= 0; request--) {
      const lacks = new Uint8Array(rows);
      markMissing(frame.columns[request], plan.requests[request].as === "label", lacks);
      for (let row = 0; row < rows; row++) if (lacks[row]) lacked[row] = request;
    }
    const times =
      time === undefined
        ? numberColumn(new Float64Array(rows).fill(NaN))
        : plan.timeReading
          ? this.times(plan.timeReading)
          : evaluate(plan.variables[time].expression, this);
    const values = times.kind === "number" ? times.values : byEntry(times, spelled);
    const stored = plan.variables.map(({ expression }) => {
      const column = expression.kind === "name" ? this.column(expression.name) : numberColumn(lacked.map(() => NaN));
      return column.kind === "number" ? column : numberColumn(byEntry(column, (text) => spelled(text) || 0));
    });
    const labels = plan.groupings.map((_, grouping) => this.labels(grouping));
    return { rows, columns: [this.rowNumbers(), numberColumn(values), numberColumn(lacked), ...labels, ...stored] };
  }

  private momentsOf(values: Float64Array): Moments {
    const moments = this.described.get(values) ?? momentsOf(values);
    this.described.set(values, moments);
    return moments;
  }

  /** Most columns lack nothing, which is quicker to see than where they do. */
  private mayLack(column: Column): boolean {
    return column.kind === "text" ? hasGaps(column) : Number.isNaN(this.momentsOf(column.values).mean);
  }

  private errorAt(code: ErrorCode, row: number, column: string, value: string, problem: string): UndueError {
    const number = Number(cellText(this.frame.columns[this.plan.requests.length], row));
    const { file, fileRow } = locateRow(this.origins, number);
    return valueError(code, file, fileRow, column, value, problem);
  }

  private badValue(
    variable: Variable,
    values: Float64Array,
    isBad: (value: number) => boolean,
    remedy: string,
  ): UndueError {
    const row = values.findIndex(isBad);
    const names = [...new Set(namesIn(variable.expression))];
    const cells = names.map((name) => String(cellText(this.column(name), row)));
    const inputs =
      variable.expression.kind === "name"
        ? ""
        : ` where ${names.map((name, i) => `${name} is ${cells[i]}`).join(" and ")}`;
    const result = Number.isNaN(values[row]) ? "undefined" : String(values[row]);
    return this.errorAt(
      "BAD_VALUE",
      row,
      names[0] ?? variable.label,
      cells[0] ?? result,
      `${variable.label} is ${result}${inputs}. ${remedy}`,
    );
  }
}
