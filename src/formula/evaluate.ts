import { entryText, numberColumn, type Column, type TextColumn } from "../data/frame.js";
import { suggestion } from "../errors.js";
import { childrenOf, deparse, type Expression } from "./expression.js";
import { badFormula } from "./terms.js";

/** The rows that an expression is evaluated on. */
export interface Scope {
  rows: number;
  column(name: string): Column;
  /** The error for text that stands where a number is needed. */
  strayText(name: string, row: number, value: string): Error;
}

type Operation = (a: number, b: number) => number;

const truth =
  (test: (a: number, b: number) => boolean): Operation =>
  (a, b) =>
    Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(test(a, b));

const OPERATORS: Record<string, Operation> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
  "<": truth((a, b) => a < b),
  ">": truth((a, b) => a > b),
  "<=": truth((a, b) => a <= b),
  ">=": truth((a, b) => a >= b),
  "==": truth((a, b) => a === b),
  "!=": truth((a, b) => a !== b),
  "&": (a, b) => (a === 0 || b === 0 ? 0 : Number.isNaN(a + b) ? NaN : 1),
  "|": (a, b) => (a || b ? 1 : Number.isNaN(a + b) ? NaN : 0),
};
const ARITHMETIC = new Set(["+", "-", "*", "/", "^"]);

const OF_ONE = new Map<string, (a: number) => number>(
  Object.entries({
    "as.numeric": (a: number) => a,
    abs: Math.abs,
    sqrt: Math.sqrt,
    exp: Math.exp,
    log: Math.log,
    log2: Math.log2,
    log10: Math.log10,
    log1p: Math.log1p,
    sin: Math.sin,
    cos: Math.cos,
    floor: Math.floor,
    ceiling: Math.ceil,
  }),
);
const OF_SEVERAL = new Map<string, Operation>(
  Object.entries({
    pmax: (a: number, b: number) => Math.max(a, b),
    pmin: (a: number, b: number) => Math.min(a, b),
    log: (a: number, base: number) => Math.log(a) / Math.log(base),
  }),
);

const DECIMAL = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\s*$/;

/** The number that text spells, or NaN. */
export function parseNumber(text: string): number {
  return DECIMAL.test(text) ? Number(text) : NaN;
}

/** Refuses what `evaluate` could not compute, before any data is read. */
export function checkExpression(node: Expression): void {
  if (node.kind === "binary" && !(node.operator in OPERATORS))
    throw badFormula(
      `${node.operator} cannot be used in ${deparse(node)}. Inside a function, use arithmetic and comparisons.`,
    );
  if (node.kind === "call") {
    const { name, args } = node;
    if (["factor", "as.factor", "offset"].includes(name))
      throw badFormula(
        `${deparse(node)} cannot stand there. Give ${name}() one argument, and add it as a term on the right of ~.`,
      );
    const known = ["I", "factor", "offset", ...OF_ONE.keys(), ...OF_SEVERAL.keys()];
    if (!known.includes(name)) throw badFormula(`the function ${name}() is not supported. ${suggestion(name, known)}`);
    const fits =
      args.length === 1
        ? name === "I" || OF_ONE.has(name)
        : OF_SEVERAL.has(name) && (name !== "log" || args.length === 2);
    if (!fits) throw badFormula(`${deparse(node)} has the wrong number of arguments.`);
  }
  childrenOf(node).forEach(checkExpression);
}

function byEntry(column: TextColumn, value: (text: string, row: number) => number): Float64Array {
  const known = new Float64Array(column.offsets.length).fill(NaN);
  const values = new Float64Array(column.codes.length).fill(NaN);
  column.codes.forEach((code, row) => {
    if (code >= 0)
      values[row] = Number.isNaN(known[code]) ? (known[code] = value(entryText(column, code), row)) : known[code];
  });
  return values;
}

/** The expression's values as numbers. The array may be a column's own: callers do not change it. */
export function evaluateNumbers(node: Expression, scope: Scope): Float64Array {
  const column = evaluate(node, scope);
  if (column.kind === "number") return column.values;
  return byEntry(column, (text, row) => {
    const value = parseNumber(text);
    if (Number.isNaN(value)) throw scope.strayText(node.kind === "name" ? node.name : deparse(node), row, text);
    return value;
  });
}

function combine(operation: Operation, nodes: Expression[], scope: Scope): Float64Array {
  return nodes
    .map((node) => evaluateNumbers(node, scope))
    .reduce((left, right) => left.map((a, i) => operation(a, right[i])));
}

/** `column == "text"`, and the other comparisons, by code unit. */
function compareWithText(
  operator: string,
  left: Expression,
  right: Expression,
  scope: Scope,
): Float64Array | undefined {
  const [literal, other, sign] = right.kind === "text" ? [right, left, 1] : [left, right, -1];
  const column = literal.kind === "text" ? evaluate(other, scope) : undefined;
  if (literal.kind !== "text" || column?.kind !== "text") return undefined;
  return byEntry(column, (text) =>
    OPERATORS[operator](sign * (text < literal.value ? -1 : Number(text > literal.value)), 0),
  );
}

export function evaluate(node: Expression, scope: Scope): Column {
  switch (node.kind) {
    case "name":
      return scope.column(node.name);
    case "brackets":
      return evaluate(node.inner, scope);
    case "boolean":
      return numberColumn(new Float64Array(scope.rows).fill(Number(node.value)), "boolean");
    case "number":
    case "text": {
      const value = node.kind === "number" ? node.value : parseNumber(node.value);
      if (Number.isNaN(value))
        throw badFormula(`${deparse(node)} stands where a number is needed. Put a column name in \`backticks\`.`);
      return numberColumn(new Float64Array(scope.rows).fill(value));
    }
    case "unary": {
      const values = evaluateNumbers(node.operand, scope);
      if (node.operator === "!")
        return numberColumn(
          values.map((a) => OPERATORS["=="](a, 0)),
          "boolean",
        );
      return numberColumn(node.operator === "-" ? values.map((a) => -a) : values);
    }
    case "binary": {
      const { operator, left, right } = node;
      if (ARITHMETIC.has(operator)) return numberColumn(combine(OPERATORS[operator], [left, right], scope));
      return numberColumn(
        compareWithText(operator, left, right, scope) ?? combine(OPERATORS[operator], [left, right], scope),
        "boolean",
      );
    }
    case "call": {
      const [one, several] = [OF_ONE.get(node.name), OF_SEVERAL.get(node.name)];
      if (several && node.args.length > 1) return numberColumn(combine(several, node.args, scope));
      return one ? numberColumn(evaluateNumbers(node.args[0], scope).map(one)) : evaluate(node.args[0], scope);
    }
  }
}
