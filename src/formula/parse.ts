import { quoted, UndueError } from "../errors.js";
import { beyondLimit, LIMITS } from "../limits.js";
import type { Expression } from "./expression.js";

export interface Token {
  kind: "name" | "number" | "boolean" | "text" | "operator" | "end";
  text: string;
  at: number;
  /** The character that it was quoted with. */
  quote?: string;
}

const TOKEN =
  /\s*(?:(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?<name>(?:(?:splines|stats|base)::)?[\p{L}._][\p{L}\p{M}\p{N}._]*)|`(?<ticked>[^`]+)`|"(?<double>[^"]*)"|'(?<single>(?:[^']|'')*)'|(?<operator>\|\||&&|<>|\*\*|%in%|%\/?%|[<>=!]=|[-+*/^:~|&!<>(),=])|(?<end>$))/uy;

/** R's operator precedence, loosest first. The operators in words come from filters. */
const PRECEDENCE: Record<string, number> = Object.fromEntries(
  [
    ["~"],
    ["|", "||"],
    ["&"],
    ["!"],
    [
      "<",
      ">",
      "<=",
      ">=",
      "==",
      "!=",
      ...["is", "not-in", "like", "not-like", "between", "not-between"].map((word) => `%${word}%`),
    ],
    ["%and%"],
    ["+", "-"],
    ["*", "/"],
    ["%in%", "%%", "%/%"],
    [":"],
    ["sign"],
    ["^"],
  ].flatMap((operators, rank) => operators.map((operator) => [operator, rank + 1])),
);

function syntaxError(text: string, at: number, problem: string): UndueError {
  const place = at >= text.length ? "at its end" : `at character ${at + 1} (${quoted(text.slice(at, at + 12))})`;
  return new UndueError("BAD_FORMULA", `cannot read the formula ${place}: ${problem}`);
}

export function tokenise(text: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; ;) {
    TOKEN.lastIndex = at;
    const groups = TOKEN.exec(text)?.groups as Record<string, string | undefined> | undefined;
    const start = text.length - text.slice(at).trimStart().length;
    if (!groups) throw syntaxError(text, start, "put a column name with spaces or symbols in `backticks`.");
    const { number, name, ticked, double, single, operator } = groups;
    if (number !== undefined) tokens.push({ kind: "number", text: number, at: start });
    else if (name === "TRUE" || name === "FALSE") tokens.push({ kind: "boolean", text: name, at: start });
    else if (name ?? ticked) tokens.push({ kind: "name", text: name ?? ticked ?? "", at: start, quote: ticked && "`" });
    else if (operator) tokens.push({ kind: "operator", text: operator === "**" ? "^" : operator, at: start });
    else if ((double ?? single) !== undefined)
      tokens.push({ kind: "text", text: double ?? single?.replaceAll("''", "'") ?? "", at: start, quote: text[start] });
    else return [...tokens, { kind: "end", text: "", at: start }];
    at = TOKEN.lastIndex;
  }
}

/** Parses R's expression syntax into a tree. Nothing in it is ever run as code. */
export function parse(text: string, translate = (tokens: Token[]) => tokens): Expression {
  if (text.length > LIMITS.formulaLength)
    throw beyondLimit(`the formula has ${text.length} characters`, LIMITS.formulaLength, "Use fewer terms.");
  const tokens = translate(tokenise(text));
  let position = 0;
  let operators = 0;

  const accept = (operator: string): boolean => {
    const found = tokens[position].kind === "operator" && tokens[position].text === operator;
    if (found) position++;
    return found;
  };
  const close = (): void => {
    if (accept(")")) return;
    const named = tokens[position].text === "=";
    throw syntaxError(text, tokens[position].at, named ? "compare with ==." : "expected ).");
  };

  function operand(depth: number): Expression {
    const token = tokens[position++];
    if (token.kind === "number")
      return {
        kind: "number",
        value: Number(token.text),
        digits: /^\d{16,}$/.test(token.text) ? token.text : undefined,
      };
    if (token.kind === "boolean") return { kind: "boolean", value: token.text === "TRUE" };
    if (token.kind === "text") return { kind: "text", value: token.text };
    if (token.kind === "name") {
      if (!accept("(")) return { kind: "name", name: token.text, ...(token.quote && { isQuoted: true }) };
      const [args, names]: [Expression[], (string | null)[]] = [[], []];
      do {
        const [first, second] = [tokens[position], tokens.at(position + 1)];
        const isNamed = first.kind === "name" && second?.kind === "operator" && second.text === "=";
        if (isNamed) position += 2;
        names.push(isNamed ? first.text : null);
        args.push(expression(1, depth + 1));
      } while (accept(","));
      close();
      return { kind: "call", name: token.text, args, ...(names.some(Boolean) && { names }) };
    }
    if (token.text === "(") {
      const inner = expression(1, depth + 1);
      close();
      return { kind: "brackets", inner };
    }
    if (!["-", "+", "!"].includes(token.text))
      throw syntaxError(text, token.at, "expected a column, a number or a bracket, as in y ~ x + (1 | group).");
    const rank = token.text === "!" ? PRECEDENCE["!"] : PRECEDENCE.sign;
    return { kind: "unary", operator: token.text, operand: expression(rank, depth + 1) };
  }

  function expression(above: number, depth: number): Expression {
    if (depth > LIMITS.formulaDepth)
      throw beyondLimit("the formula is nested too deeply", LIMITS.formulaDepth, "Remove brackets.");
    let left = operand(depth);
    for (;;) {
      const { kind, text: operator } = tokens[position];
      if (kind !== "operator" || operator === "!" || !(PRECEDENCE[operator] > above)) return left;
      if (++operators > 2 * LIMITS.coefficients)
        throw beyondLimit("the formula has too many operators", 2 * LIMITS.coefficients, "Use fewer terms.");
      position++;
      const right = expression(PRECEDENCE[operator] - (operator === "^" ? 1 : 0), depth + 1);
      left = { kind: "binary", operator, left, right };
    }
  }

  const tree = expression(0, 0);
  if (tokens[position].kind !== "end")
    throw syntaxError(text, tokens[position].at, "expected an operator. Put a column name with spaces in `backticks`.");
  return tree;
}
