import { cellText, entryText, numberColumn, type Column, type TextColumn } from "../data/frame.js";
import { positionsWhere } from "../data/reshape.js";
import { asLabels, textColumn } from "../data/text-builder.js";
import { suggestion, UndueError } from "../errors.js";
import { badFormula } from "./expand.js";
import { childrenOf, deparse, type Expression } from "./expression.js";
import { cutColumn, factorColumn, isFactorCall } from "./factors.js";
import { WITH_SETTINGS } from "./resolve.js";
import { spelled, SPELLINGS } from "./spelling.js";

/** The rows that an expression is evaluated on. */
export interface Scope {
  rows: number;
  column(name: string, as?: "label"): Column;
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
  // As in R, the remainder has the sign of the divisor.
  "%%": (a, b) => (a % b) + (a % b !== 0 && a < 0 !== b < 0 ? b : 0),
  "%/%": (a, b) => Math.floor(a / b),
  "<": truth((a, b) => a < b),
  ">": truth((a, b) => a > b),
  "<=": truth((a, b) => a <= b),
  ">=": truth((a, b) => a >= b),
  "==": truth((a, b) => a === b),
  "!=": truth((a, b) => a !== b),
  "&": (a, b) => (a === 0 || b === 0 ? 0 : Number.isNaN(a + b) ? NaN : 1),
  "|": (a, b) => (a || b ? 1 : Number.isNaN(a + b) ? NaN : 0),
};
const ARITHMETIC = new Set(["+", "-", "*", "/", "^", "%%", "%/%"]);

const OF_ONE = new Map<string, (a: number) => number>(
  Object.entries({
    "as.numeric": (a: number) => a,
    "as.integer": Math.trunc,
    abs: Math.abs,
    sqrt: Math.sqrt,
    exp: Math.exp,
    log: Math.log,
    log2: Math.log2,
    log10: Math.log10,
    log1p: Math.log1p,
    sin: Math.sin,
    cos: Math.cos,
    tan: Math.tan,
    asin: Math.asin,
    acos: Math.acos,
    atan: Math.atan,
    asinh: Math.asinh,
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

/** A name that adds to a known one at either end, as sinh does to sin, is another function and not a slip. */
function functionHint(name: string, known: string[]): string {
  const hint = suggestion(
    name,
    known.filter((other) => !name.includes(other)),
  );
  return hint.startsWith("Did") ? hint : "Compute it as a column of the input.";
}

/** Refuses what `evaluate` could not compute, before any data is read. */
export function checkExpression(node: Expression): void {
  if (node.kind === "binary" && !(node.operator in OPERATORS))
    throw badFormula(
      `${node.operator} cannot be used in ${deparse(node)}. Inside a function, use arithmetic and comparisons.`,
    );
  // A call with settings was checked when they were matched.
  if (node.kind === "call" && !node.settings) {
    const { name, args } = node;
    if (name === "c")
      throw badFormula(`${deparse(node)} cannot stand there. To test for a value, write I(x %in% ${deparse(node)}).`);
    if (name === "offset" || WITH_SETTINGS.includes(name))
      throw badFormula(
        `${deparse(node)} cannot stand there. Add it as a term on the right of ~${name === "offset" ? ", with one argument" : ""}.`,
      );

    const known = ["I", "is.na", "like", "ifelse", "offset", ...WITH_SETTINGS, ...OF_ONE.keys(), ...OF_SEVERAL.keys()];
    if (!known.includes(name))
      throw badFormula(`the function ${name}() is not supported. ${functionHint(name, known)}`);
    const fits =
      args.length === 1
        ? name === "I" || name === "is.na" || OF_ONE.has(name)
        : name === "like"
          ? args[1].kind === "text"
          : name === "ifelse"
            ? args.length === 3
            : OF_SEVERAL.has(name) && (name !== "log" || args.length === 2);
    if (!fits) throw badFormula(`${deparse(node)} has the wrong number of arguments.`);
  }
  childrenOf(node).forEach(checkExpression);
}

export function byEntry(column: TextColumn, value: (text: string) => number): Float64Array {
  const known: (number | undefined)[] = Array<undefined>(column.offsets.length);
  const values = new Float64Array(column.codes.length).fill(NaN);
  column.codes.forEach((code, row) => {
    if (code >= 0) values[row] = known[code] ??= value(entryText(column, code));
  });
  return values;
}

/** The expression's values as numbers. The array may be a column's own: callers do not change it. */
export function evaluateNumbers(node: Expression, scope: Scope): Float64Array {
  const column = evaluate(node, scope);
  if (column.kind === "number") return column.values;
  // Text is numbers, answers or dates, never a mixture: a "no" among measurements is a slip.
  const texts = byEntry(column, () => 0);
  const [best] = SPELLINGS.map((spelling) => {
    const values = byEntry(column, spelling);
    return { values, strays: positionsWhere(values.length, (row) => texts[row] === 0 && Number.isNaN(values[row])) };
  }).sort((a, b) => a.strays.length - b.strays.length);
  if (best.strays.length === 0) return best.values;
  throw scope.strayText(
    node.kind === "name" ? node.name : deparse(node),
    best.strays[0],
    cellText(column, best.strays[0]) ?? "",
  );
}

function combine(operation: Operation, nodes: Expression[], scope: Scope): Float64Array {
  return nodes
    .map((node) => evaluateNumbers(node, scope))
    .reduce((left, right) => left.map((a, i) => operation(a, right[i])));
}

/** An accent may be saved with its letter or after it, and the two look alike. */
function textOrder(left: string, right: string): number {
  const [a, b] = [left.normalize("NFC"), right.normalize("NFC")];
  return a < b ? -1 : Number(a > b);
}

/** A comparison with text, or of two columns of text, by code unit. Undefined if both sides are numbers. */
function compareText(operator: string, left: Expression, right: Expression, scope: Scope): Float64Array | undefined {
  const compare = (a: string | null, b: string | null): number =>
    a === null || b === null ? NaN : OPERATORS[operator](textOrder(a, b), 0);
  const [literal, other] = right.kind === "text" ? [right, left] : [left, right];
  if (literal.kind !== "text") {
    const [a, b] = [left, right].map((side) => (side.kind === "name" ? evaluate(side, scope) : undefined));
    return a?.kind === "text" && b?.kind === "text"
      ? Float64Array.from(a.codes, (_, row) => compare(cellText(a, row), cellText(b, row)))
      : undefined;
  }
  const column = evaluate(other, scope);
  if (column.kind === "text")
    return byEntry(column, (text) => (literal === right ? compare(text, literal.value) : compare(literal.value, text)));
  // A run of missing text may arrive as numbers.
  if (column.values.every(Number.isNaN)) return column.values;
  if (!Number.isNaN(spelled(literal.value))) return undefined;
  const holds = column.type === "time" ? "dates: write one as '2024-01-31'" : "numbers: compare it with a number";
  throw new UndueError(
    "BAD_OPTION",
    `${deparse(other)} cannot be compared with ${deparse(literal)}. It holds ${holds}.`,
  );
}

/** SQL's LIKE. After a mismatch it goes back only to the last %, so no pattern is slow. */
function isLike(text: string[], pattern: string[]): boolean {
  let [at, next, star, mark] = [0, 0, -1, 0];
  while (at < text.length) {
    if (pattern[next] === "%") [star, mark] = [next++, at];
    else if (pattern[next] === "_" || pattern[next] === text[at]) [at, next] = [at + 1, next + 1];
    else if (star < 0) return false;
    else [at, next] = [++mark, star + 1];
  }
  return pattern.slice(next).every((character) => character === "%");
}

function test({ name, args: [argument, pattern] }: Extract<Expression, { kind: "call" }>, scope: Scope): Float64Array {
  const column = evaluate(argument, scope);
  if (name === "like" && pattern.kind === "text")
    return byEntry(asLabels(column), (text) =>
      Number(isLike([...text.normalize("NFC")], [...pattern.value.normalize("NFC")])),
    );
  return (column.kind === "text" ? byEntry(column, () => 0) : column.values).map((value) =>
    Number(Number.isNaN(value)),
  );
}

function ifElse([condition, ...branches]: Expression[], scope: Scope): Column {
  const holds = evaluateNumbers(condition, scope);
  const [yes, no] = branches.map((branch) =>
    branch.kind === "text"
      ? { ...textColumn([branch.value]), codes: new Int32Array(scope.rows) }
      : evaluate(branch, scope),
  );
  if (yes.kind === "number" && no.kind === "number")
    return numberColumn(
      holds.map((value, row) => (Number.isNaN(value) ? NaN : (value ? yes : no).values[row])),
      yes.type === no.type ? yes.type : "number",
    );
  return textColumn(Array.from(holds, (value, row) => (Number.isNaN(value) ? null : cellText(value ? yes : no, row))));
}

export function evaluate(node: Expression, scope: Scope): Column {
  switch (node.kind) {
    case "name":
      return scope.column(node.name, node.as);
    case "brackets":
      return evaluate(node.inner, scope);
    case "boolean":
      return numberColumn(new Float64Array(scope.rows).fill(Number(node.value)), "boolean");
    case "number":
    case "text": {
      const value = node.kind === "number" ? node.value : spelled(node.value);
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
        compareText(operator, left, right, scope) ?? combine(OPERATORS[operator], [left, right], scope),
        "boolean",
      );
    }
    case "call": {
      if (node.name === "is.na" || node.name === "like") return numberColumn(test(node, scope), "boolean");
      if (node.name === "ifelse") return ifElse(node.args, scope);
      if (node.name === "cut") return cutColumn(node, evaluateNumbers(node.args[0], scope));
      if (isFactorCall(node))
        return factorColumn(
          node,
          node.args.map((argument) => evaluate(argument, scope)),
          scope.rows,
        );
      const [one, several] = [OF_ONE.get(node.name), OF_SEVERAL.get(node.name)];
      if (several && node.args.length > 1) return numberColumn(combine(several, node.args, scope));
      return one ? numberColumn(evaluateNumbers(node.args[0], scope).map(one)) : evaluate(node.args[0], scope);
    }
  }
}
