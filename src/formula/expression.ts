import type { ColumnRequest } from "../data/source.js";

export type Constant = string | number | boolean;
/** A call's arguments that are written out, such as df = 3, by name. */
export type Settings = Record<string, Constant[] | undefined>;

export type Expression =
  | { kind: "name"; name: string; as?: "label"; isQuoted?: boolean }
  /** `digits` keeps an integer that may be too long for `value`. */
  | { kind: "number"; value: number; digits?: string }
  | { kind: "boolean"; value: boolean }
  | { kind: "text"; value: string }
  /** `names` are those of the arguments, if any has one. `resolve` replaces them with `settings` and the text as `written`. */
  | { kind: "call"; name: string; args: Expression[]; names?: (string | null)[]; settings?: Settings; written?: string }
  | { kind: "unary"; operator: string; operand: Expression }
  | { kind: "binary"; operator: string; left: Expression; right: Expression }
  | { kind: "brackets"; inner: Expression };

const SYNTACTIC = /^(?:\p{L}|\.(?!\d))[\p{L}\p{M}\p{N}._]*$/u;
const RESERVED = new Set("if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA".split(" "));
const TIGHT = new Set(["^", "/", ":", "%%", "%/%"]);

/** R prints 15 significant digits, in fixed notation unless scientific notation is shorter. */
export function deparseNumber(value: number): string {
  const [mantissa, exponent] = Number(value.toPrecision(15)).toExponential().split("e");
  const scientific = `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
  const decimals = Math.max(0, (mantissa.split(".")[1]?.length ?? 0) - Number(exponent));
  if (decimals > 100 || Math.abs(value) >= 1e21) return scientific;
  const fixed = value.toFixed(decimals);
  return fixed.length <= scientific.length ? fixed : scientific;
}

/** The expression as R prints it, which is how it appears in the names of coefficients. */
export function deparse(expression: Expression): string {
  switch (expression.kind) {
    case "name":
      return SYNTACTIC.test(expression.name) &&
        (!RESERVED.has(expression.name) || (expression.name === "Inf" && !expression.isQuoted))
        ? expression.name
        : `\`${expression.name}\``;
    case "number":
      return deparseNumber(expression.value);
    case "boolean":
      return expression.value ? "TRUE" : "FALSE";
    case "text":
      return JSON.stringify(expression.value);
    case "call": {
      const { name, args, names, written } = expression;
      return (
        written ?? `${name}(${args.map((arg, i) => (names?.[i] ? `${names[i]} = ` : "") + deparse(arg)).join(", ")})`
      );
    }
    case "unary":
      return expression.operator + deparse(expression.operand);
    case "binary": {
      const operator = TIGHT.has(expression.operator) ? expression.operator : ` ${expression.operator} `;
      return deparse(expression.left) + operator + deparse(expression.right);
    }
    case "brackets":
      return `(${deparse(expression.inner)})`;
  }
}

export function childrenOf(expression: Expression): Expression[] {
  if (expression.kind === "call") return expression.args;
  if (expression.kind === "unary") return [expression.operand];
  if (expression.kind === "binary") return [expression.left, expression.right];
  return expression.kind === "brackets" ? [expression.inner] : [];
}

export function mapChildren(node: Expression, change: (child: Expression) => Expression): Expression {
  if (node.kind === "call") return { ...node, args: node.args.map((argument) => change(argument)) };
  if (node.kind === "unary") return { ...node, operand: change(node.operand) };
  if (node.kind === "binary") return { ...node, left: change(node.left), right: change(node.right) };
  return node.kind === "brackets" ? { ...node, inner: change(node.inner) } : node;
}

export const someNode = (node: Expression, test: (part: Expression) => boolean): boolean =>
  test(node) || childrenOf(node).some((child) => someNode(child, test));

/** The columns that the expression reads. */
export function requestsIn(expression: Expression): ColumnRequest[] {
  return expression.kind === "name"
    ? [{ name: expression.name, as: expression.as ?? "value" }]
    : childrenOf(expression).flatMap(requestsIn);
}

export const namesIn = (expression: Expression): string[] => requestsIn(expression).map(({ name }) => name);

export type Call = Extract<Expression, { kind: "call" }>;
