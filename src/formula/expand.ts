import { UndueError } from "../errors.js";
import { beyondLimit, LIMITS } from "../limits.js";
import { deparse, namesIn, type Call, type Expression } from "./expression.js";
import { parse } from "./parse.js";

/** An expanded right-hand side. A term is the ascending positions of its variables; terms are in R's order. */
export interface Terms {
  intercept: boolean;
  variables: Expression[];
  terms: number[][];
}

export interface RandomTerm extends Terms {
  /** The columns whose combination makes the groups. */
  group: string[];
  correlated: boolean;
}

export interface Formula {
  response: Expression;
  fixed: Terms;
  offsets: Expression[];
  random: RandomTerm[];
  /** The groupings after a bare bar, as in y ~ x | store + week. */
  absorbed: string[][];
  /** The terms that learn from the data, such as s(t). */
  learnt: Call[];
}

export function badFormula(message: string): UndueError {
  return new UndueError("BAD_FORMULA", message);
}

function distinct(terms: number[][]): number[][] {
  const unique = [...new Map(terms.map((term) => [term.join(), term])).values()];
  if (unique.length > LIMITS.coefficients)
    throw beyondLimit("the formula expands to too many terms", LIMITS.coefficients, "Use fewer interactions.");
  return unique;
}

const union = (...terms: number[][]): number[] => [...new Set(terms.flat())].sort((a, b) => a - b);

function crossed(left: number[][], right: number[][]): number[][] {
  return left.reduce<number[][]>((all, a) => distinct([...all, ...right.map((b) => union(a, b))]), []);
}

/** Wilkinson-Rogers expansion, as R does it. `special` takes the parts that are not terms, such as offsets. */
function expand(side: Expression, special: (expression: Expression) => boolean): Terms {
  const labels: string[] = [];
  const variables: Expression[] = [];
  let intercept = true;

  // `sign` is 1 in a sum, -1 after a minus, and 0 inside an interaction, where only variables may stand.
  function walk(node: Expression, sign: number): number[][] {
    if (sign === 1 && special(node)) return [];
    if (node.kind === "brackets") return walk(node.inner, sign);
    if (node.kind === "number" && sign !== 0 && (node.value === 0 || node.value === 1)) {
      intercept = (node.value === 1) === (sign === 1);
      return [];
    }
    if (node.kind === "unary" && node.operator === "+") return walk(node.operand, sign);
    if (node.kind === "unary" && node.operator === "-") {
      walk(node.operand, -sign);
      return [];
    }
    if (node.kind === "binary" && !["%%", "%/%"].includes(node.operator)) return combine(node, sign);
    if (node.kind !== "name" && node.kind !== "call" && node.kind !== "binary")
      throw badFormula(
        `${deparse(node)} cannot be a term. Wrap arithmetic in I(), and put an unusual column name in \`backticks\`.`,
      );
    if (node.kind === "name" && node.name === ".")
      throw badFormula('"." needs an input whose columns can be listed first. Name each column.');
    const label = deparse(node);
    if (!labels.includes(label)) {
      labels.push(label);
      variables.push(node);
    }
    return [[labels.indexOf(label)]];
  }

  function combine(node: Extract<Expression, { kind: "binary" }>, sign: number): number[][] {
    const { operator } = node;
    if (operator === "+") return distinct([...walk(node.left, sign), ...walk(node.right, sign)]);
    if (operator === "-") {
      const left = walk(node.left, sign);
      const removed = new Set(walk(node.right, -sign).map(String));
      return left.filter((term) => !removed.has(String(term)));
    }
    if (operator === "|" || operator === "||")
      throw badFormula(
        `add the random effect as a term of its own, in brackets, as in y ~ x + (1 | ${deparse(node.right)}).`,
      );
    const left = walk(node.left, 0);
    if (operator === "^") {
      if (node.right.kind !== "number" || !Number.isInteger(node.right.value) || node.right.value < 1)
        throw badFormula(
          `in a formula ^ takes a whole number and makes interactions. For a power write I(${deparse(node)}).`,
        );
      let terms = left;
      for (let order = 1; order < Math.min(node.right.value, left.length); order++) terms = crossed(left, terms);
      return terms;
    }
    if (![":", "*", "/", "%in%"].includes(operator))
      throw badFormula(`wrap the comparison in I(), as in I(${deparse(node)}).`);
    const right = walk(node.right, 0);
    if (operator === ":") return crossed(left, right);
    if (operator === "*") return distinct([...left, ...right, ...crossed(left, right)]);
    if (operator === "/") return distinct([...left, ...crossed([union(...left)], right)]);
    return crossed(left, [union(...right)]);
  }

  const terms = walk(side, 1).sort((a, b) => a.length - b.length);
  return { intercept, variables, terms };
}

/** The groupings that `a`, `a:b` or `a/b` stands for, outermost first. */
function groupingsOf(node: Expression): string[][] {
  if (node.kind === "name") return [[node.name]];
  if (node.kind === "brackets") return groupingsOf(node.inner);
  if (node.kind === "call" && /^(as\.)?factor$/.test(node.name)) return groupingsOf(node.args[0]);
  if (
    node.kind === "call" &&
    node.name === "interaction" &&
    !node.names &&
    node.args.every(({ kind }) => kind === "name")
  )
    return [[...new Set(namesIn(node))]];
  if (node.kind === "binary" && (node.operator === ":" || node.operator === "/")) {
    const outer = groupingsOf(node.left);
    const inner = groupingsOf(node.right).map((columns) => [...new Set([...namesIn(node.left), ...columns])]);
    return node.operator === "/" ? [...outer, ...inner] : inner;
  }
  throw badFormula(`the group after | must be a column, a:b or a/b, not ${deparse(node)}.`);
}

/** The effects after a bare bar. `a^b` is another way to write `a:b`. */
function absorbedIn(node: Expression): string[][] {
  if (node.kind !== "binary") return groupingsOf(node);
  if (node.operator === "+") return [...absorbedIn(node.left), ...absorbedIn(node.right)];
  return groupingsOf(node.operator === "^" ? { ...node, operator: ":" } : node);
}

/** `isLearnt` says which calls are curves, which stand apart from the other terms. */
export function parseFormula(text: string, isLearnt: (call: Call) => boolean): Formula {
  const tree = /^\s*~/.test(text) ? undefined : parse(text);
  if (tree?.kind !== "binary" || tree.operator !== "~" || (tree.left.kind === "binary" && tree.left.operator === "~"))
    throw badFormula("a formula needs a response, one ~ and the terms, as in y ~ x + (1 | group).");
  const offsets: Expression[] = [];
  const random: RandomTerm[] = [];
  const learnt: Call[] = [];
  const { right } = tree;
  // In x + 1 | g the brackets of a random intercept are more likely to have been forgotten.
  const endsInOne = (node: Expression): boolean =>
    node.kind === "binary" && node.operator === "+" && deparse(node.right) === "1";
  const hasBar = right.kind === "binary" && right.operator === "|" && !endsInOne(right.left);
  const absorbed = hasBar ? absorbedIn(right.right) : [];
  const fixed = expand(hasBar ? right.left : right, (node) => {
    if (node.kind === "call" && isLearnt(node)) return learnt.push(node) > 0;
    if (node.kind === "call" && node.name === "offset" && node.args.length === 1) {
      if (!offsets.some((offset) => deparse(offset) === deparse(node.args[0]))) offsets.push(node.args[0]);
      return true;
    }
    if (node.kind !== "brackets" || node.inner.kind !== "binary" || !node.inner.operator.startsWith("|")) return false;
    const terms = expand(node.inner.left, () => false);
    if (!terms.intercept && terms.terms.length === 0)
      throw badFormula(`${deparse(node)} has no effect in it. Remove it.`);
    for (const group of groupingsOf(node.inner.right))
      random.push({ ...terms, group, correlated: node.inner.operator === "|" });
    return true;
  });
  if (hasBar && random.length > 0)
    throw badFormula("effects after a bare | do not combine with random effects. Write them as factor() terms.");
  if (hasBar && fixed.terms.length + learnt.length === 0)
    throw badFormula(
      "the effects after | leave no slope to influence. Add a term, or write a random effect as (1 | g).",
    );
  // The effects span the intercept, so factors are coded as if it were there.
  fixed.intercept ||= hasBar;
  return { response: tree.left, fixed, offsets, random, absorbed, learnt };
}
