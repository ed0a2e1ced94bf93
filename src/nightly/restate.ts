import { columnName } from "../peers/columns.js";
import { cellText, numberColumn, type Column, type Frame } from "../data/frame.js";
import { positionsWhere } from "../data/reshape.js";
import { UndueError } from "../errors.js";
import { evaluateNumbers, type Scope } from "../formula/evaluate.js";
import { namesIn } from "../formula/expression.js";
import { groupingColumn, variableColumn, type Plan } from "../terms/plan.js";
import type { Restatement } from "./memory.js";
import type { LoadedRows } from "./rows.js";

const storedAs = (plan: Plan, name: string): number =>
  plan.variables.findIndex(({ expression }) => expression.kind === "name" && expression.name === name);

const computedFrom = (plan: Plan, column: string): number[] =>
  [...plan.variables.keys()].filter((variable) => {
    const { expression } = plan.variables[variable];
    return expression.kind !== "name" && namesIn(expression).includes(column);
  });

/** Whether the staged rows hold all that it takes to compute the model's variables again after a column has changed. */
export const canRestate = (plan: Plan, column: string): boolean =>
  computedFrom(plan, column).every(
    (variable) =>
      plan.variables[variable].role !== "factor" &&
      namesIn(plan.variables[variable].expression).every((name) => storedAs(plan, name) >= 0),
  );

function rowsBefore(plan: Plan, { frame, numbers, times }: LoadedRows, { before, cluster }: Restatement): Int32Array {
  const isOwn = (row: number): boolean =>
    plan.groupings.some((_, grouping) => cellText(frame.columns[groupingColumn(grouping)], row) === cluster);
  return positionsWhere(
    frame.rows,
    (row) =>
      ("time" in before ? times[row] < before.time : numbers[row] < before.row) &&
      (cluster === undefined || isOwn(row)),
  );
}

/** A frame with its earlier rows brought to the new level. Whole numbers stay whole, since they may be counts. */
export function restated(plan: Plan, loaded: LoadedRows, change: Restatement): Frame {
  const { frame } = loaded;
  const { factor = 1, shift = 0 } = change;
  const rows = rowsBefore(plan, loaded, change);
  if (rows.length === 0) return frame;
  const columns = [...frame.columns];
  const rewrite = (variable: number, valueAt: (row: number, old: Float64Array) => number): void => {
    const column = columns[variableColumn(plan, variable)];
    if (column.kind !== "number") return;
    const values = column.values.slice();
    for (const row of rows) {
      const value = valueAt(row, column.values);
      if (Number.isFinite(value)) values[row] = value;
    }
    columns[variableColumn(plan, variable)] = numberColumn(values, column.type);
  };
  for (const variable of plan.variables.keys()) {
    const column = columns[variableColumn(plan, variable)];
    if (columnName(plan, variable) !== change.column || column.kind !== "number") continue;
    const isWhole = column.values.every(Number.isInteger);
    rewrite(variable, (row, old) => (isWhole ? Math.round(old[row] * factor + shift) : old[row] * factor + shift));
  }
  const scope: Scope = {
    rows: frame.rows,
    column: (name): Column => columns[variableColumn(plan, storedAs(plan, name))],
    strayText: (name) => new UndueError("STRAY_TEXT", `${name} holds text, so its earlier rows cannot be restated.`),
  };
  for (const variable of computedFrom(plan, change.column)) {
    if (columns[variableColumn(plan, variable)].kind !== "number") continue;
    const values = evaluateNumbers(plan.variables[variable].expression, scope);
    rewrite(variable, (row) => values[row]);
  }
  return { rows: frame.rows, columns };
}
