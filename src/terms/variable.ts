import { checkExpression } from "../formula/evaluate.js";
import { badFormula } from "../formula/expand.js";
import {
  childrenOf,
  deparse,
  mapChildren,
  namesIn,
  someNode,
  type Expression,
  type Settings,
} from "../formula/expression.js";
import { isCategorical, isFactorCall } from "../formula/factors.js";
import { resolve } from "../formula/resolve.js";
import { isBasis, isCurve, isLearnt, isLevelCode, summaryOf } from "./registry.js";

/**
 * A value computed for every row. An `auto` variable is a factor if it holds text or booleans. A `stored` one is a
 * column as the input has it, which the model uses only through other variables; it is NaN where it is not a number.
 * A `spelt` one is a number if all its text spells numbers, answers or dates, and otherwise a factor.
 */
export interface Variable {
  label: string;
  expression: Expression;
  role: "number" | "auto" | "factor" | "stored" | "spelt";
  /** For poly(x, 2) and the like. The variable holds x, and the model matrix has the basis at x. */
  basis?: { kind: string; settings: Settings };
  /**
   * Set if the value needs all the rows, as x - mean(x) does, and so is computed after they are read. It is the
   * expression over earlier variables, whose positions stand as its names.
   */
  derived?: Expression;
}

const needsAllRows = (node: Expression): boolean => someNode(node, (part) => !!summaryOf(part) || isLevelCode(part));

function refuseMisplaced(node: Expression): void {
  if (node.kind === "call" && isBasis(node.name))
    throw badFormula(
      `${deparse(node)} gives several columns. Use it as a term on the right of ~, outside any function.`,
    );
  if (node.kind === "call" && isLearnt(node.name)) throw misplacedCurve(node);
  const takesInteraction = isFactorCall(node)
    ? node.name !== "interaction" && !node.settings.levels
    : isLevelCode(node);
  for (const child of childrenOf(node)) {
    if (child.kind === "call" && child.name === "interaction" && !takesInteraction)
      throw badFormula(`${deparse(child)} cannot stand inside ${deparse(node)}. Use its columns one by one.`);
    refuseMisplaced(child);
  }
}

const misplacedCurve = (node: Expression): Error =>
  badFormula(
    `${deparse(node)} must be a term of its own, outside interactions and random effects. For a curve in each group, use bs() or ns() with df, or --by.`,
  );

/** Adds a variable, after any that it is derived from, unless it is there already. Gives its position. */
export function addVariable(variables: Variable[], node: Expression, role: Variable["role"]): number {
  const add = (added: Variable): number => {
    const { label, expression } = added;
    const found = variables.findIndex((other) => other.label === label && other.role === added.role);
    if (found >= 0) return found;
    const derived = needsAllRows(expression) ? overInputs(expression, added.role === "factor") : undefined;
    return variables.push(derived ? { ...added, derived } : added) - 1;
  };
  const input = (expression: Expression, isFactor: boolean): Expression => ({
    kind: "name",
    name: String(add({ label: deparse(expression), expression, role: isFactor ? "factor" : "number" })),
  });
  const overInputs = (part: Expression, isFactor: boolean): Expression => {
    if (!needsAllRows(part)) return namesIn(part).length === 0 ? part : input(part, isFactor || isCategorical(part));
    if (isLevelCode(part)) return mapChildren(part, (child) => input(child, true));
    return mapChildren(part, (child) => overInputs(child, isFactorCall(part) && part.name !== "cut"));
  };

  if (node.kind === "call" && isCurve(node)) throw misplacedCurve(node);
  const label = deparse(node);
  const whole = resolve(node, role === "auto");
  const call = role === "auto" && whole.kind === "call" ? whole : undefined;
  const basis = call && isBasis(call.name) ? { kind: call.name, settings: call.settings ?? {} } : undefined;
  const isPlainFactor = call && /^(as\.)?factor$/.test(call.name) && !call.settings?.levels;
  const expression = call && (basis ?? isPlainFactor) ? call.args[0] : whole;
  refuseMisplaced(expression);
  checkExpression(expression);
  if (basis) return add({ label, expression, role: "number", basis });
  return add({ label, expression, role: role === "auto" && isCategorical(whole) ? "factor" : role });
}
