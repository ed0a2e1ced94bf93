import { canonical } from "../data/dictionary.js";
import { cellText, numberColumn, type Column, type Frame, type TextColumn } from "../data/frame.js";
import { positionsWhere, takeRows } from "../data/reshape.js";
import { hasGaps, shareRuns } from "../data/runs.js";
import { asLabels, TextBuilder } from "../data/text-builder.js";
import { quoted, UndueError, type ErrorCode } from "../errors.js";
import { evaluate, evaluateNumbers, type Scope } from "../formula/evaluate.js";
import { namesIn } from "../formula/expression.js";
import { momentsOf, NO_MOMENTS, type Moments } from "../terms/moments.js";
import type { Plan, Variable } from "../terms/plan.js";

/** Where rows come from. Their numbers count on from `rowsBefore`. */
export interface Place {
  origin: string;
  rowsBefore: number;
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
  if (columns.length === 1) return shareRuns(columns[0]);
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
    private readonly place: Place,
    private readonly frame: Frame,
  ) {
    this.rows = frame.rows;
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
    return rows.length === this.rows ? this : new ReadRows(this.plan, this.place, takeRows(this.frame, rows));
  }

  /** The rows that the model can use. One that is left out is counted once, under the first reason that applies. */
  usable(dropped: Record<string, number>): ReadRows {
    const { plan, frame, rows } = this;
    const missing = new Uint8Array(rows);
    for (const [as, reason] of [
      ["label", "missingKey"],
      ["value", "missingValue"],
    ])
      for (let i = 0; i < plan.modelRequests; i++)
        if (plan.requests[i].as === as && this.mayLack(frame.columns[i]))
          countRows(dropped, reason, markMissing(frame.columns[i], as === "label", missing));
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

  /** The staged frame of usable rows, and the moments of each variable. */
  computed(): { frame: Frame; moments: Moments[] } {
    const { plan } = this;
    const labels = plan.groupings.map((_, grouping) => this.labels(grouping));
    const moments = plan.variables.map(() => NO_MOMENTS);
    const variables = plan.variables.map((variable, position) => {
      const column =
        variable.role === "number"
          ? numberColumn(evaluateNumbers(variable.expression, this))
          : evaluate(variable.expression, this);
      if (column.kind === "text") return canonical(column);
      const { largest, smallest, mean } = (moments[position] = this.momentsOf(column.values));
      if (!(largest < LARGEST && smallest > -LARGEST && mean === mean))
        throw this.badValue(
          variable,
          column.values,
          (value) => !(Math.abs(value) < LARGEST),
          "Correct or remove the row, or change the formula.",
        );
      if (position === plan.weights && smallest < 0)
        throw this.badValue(
          variable,
          column.values,
          (value) => value < 0,
          "A weight cannot be negative: correct or remove the row.",
        );
      return column;
    });
    return {
      frame: { rows: this.rows, columns: [this.frame.columns[plan.requests.length], ...labels, ...variables] },
      moments,
    };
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
    return valueError(code, this.place.origin, this.place.rowsBefore + number, column, value, problem);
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
