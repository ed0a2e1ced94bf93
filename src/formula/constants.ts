import { LIMITS } from "../limits.js";
import { badFormula } from "./expand.js";
import { deparse, type Constant, type Expression } from "./expression.js";

const NAMED = new Map<string, Constant>(Object.entries({ pi: Math.PI, Inf: Infinity, T: true, F: false }));
const ARITHMETIC: Record<string, ((a: number, b: number) => number) | undefined> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
};

/** A call's arguments by parameter, matched as R does: by name, by the start of a name, and then by position. */
export function matchArguments(
  call: Extract<Expression, { kind: "call" }>,
  parameters: string[],
): Record<string, Expression | undefined> {
  const matched: Record<string, Expression | undefined> = {};
  const usage = `${call.name}() takes ${parameters.join(", ")}.`;
  call.names?.forEach((name, i) => {
    if (name === null) return;
    const found = parameters.includes(name) ? [name] : parameters.filter((other) => other.startsWith(name));
    if (found.length !== 1 || matched[found[0]])
      throw badFormula(`${deparse(call)} has an unknown or repeated argument ${name}. ${usage}`);
    matched[found[0]] = call.args[i];
  });
  call.args.forEach((argument, i) => {
    if (call.names?.[i]) return;
    const free = parameters.find((name) => !matched[name]);
    if (!free) throw badFormula(`${deparse(call)} has the wrong number of arguments. ${usage}`);
    matched[free] = argument;
  });
  return matched;
}

function sequence(node: Expression, from: number, to: number, by = to < from ? -1 : 1): number[] {
  const length = Math.floor((to - from) / by + 1e-10) + 1;
  if (!(length >= 1 && length <= LIMITS.levels))
    throw badFormula(`${deparse(node)} must give 1 to ${LIMITS.levels} values. Check its ends and its step.`);
  return Array.from({ length }, (_, i) => from + i * by);
}

/** The values of an argument that is written out, such as `3`, `c("a", "b")`, `1:4` or `seq(0, 10, by = 2)`. */
export function constantsOf(node: Expression): Constant[] {
  const one = (part: Expression | undefined): number => {
    const values = part ? constantsOf(part) : [];
    return values.length === 1 ? Number(values[0]) : NaN;
  };
  if (node.kind === "number" || node.kind === "text" || node.kind === "boolean") return [node.value];
  if (node.kind === "brackets") return constantsOf(node.inner);
  if (node.kind === "name" && NAMED.has(node.name)) return [NAMED.get(node.name) ?? NaN];
  if (node.kind === "unary" && node.operator !== "!")
    return constantsOf(node.operand).map((value) => (node.operator === "-" ? -1 : 1) * Number(value));
  if (node.kind === "binary" && node.operator === ":") return sequence(node, one(node.left), one(node.right));
  const operation = node.kind === "binary" && ARITHMETIC[node.operator];
  if (operation) return constantsOf(node.left).map((value) => operation(Number(value), one(node.right)));
  if (node.kind === "call" && node.name === "c") return node.args.flatMap(constantsOf);
  if (node.kind === "call" && node.name === "seq") {
    const { from, to, by } = matchArguments(node, ["from", "to", "by"]);
    return sequence(node, one(from), one(to), by && one(by));
  }
  throw badFormula(`${deparse(node)} stands where fixed values are needed. Write them out, as in 3 or c(1, 5, 9).`);
}
