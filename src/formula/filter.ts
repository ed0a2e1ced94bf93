import type { Frame } from "../data/frame.js";
import { positionsWhere } from "../data/reshape.js";
import type { ColumnRequest } from "../data/source.js";
import { asLabels } from "../data/text-builder.js";
import { quoted, UndueError } from "../errors.js";
import { checkExpression, evaluateNumbers } from "./evaluate.js";
import { badFormula } from "./expand.js";
import { deparse, type Expression } from "./expression.js";
import { parse, type Token } from "./parse.js";

/** SQL's words and symbols, longest first, as the tokens of the expression language. `#` marks a number, `@` a name. */
const SQL: [words: string, tokens: string[]][] = [
  ["is not null", ["%is%", "#0"]],
  ["is null", ["%is%", "#1"]],
  ["not in (", ["%not-in%", "@c", "("]],
  ["in (", ["%in%", "@c", "("]],
  ["not like", ["%not-like%"]],
  ["like", ["%like%"]],
  ["not between", ["%not-between%"]],
  ["between", ["%between%"]],
  ["and", ["&"]],
  ["&&", ["&"]],
  ["or", ["|"]],
  ["||", ["|"]],
  ["not", ["!"]],
  ["=", ["=="]],
  ["<>", ["!="]],
];

function fromSql(tokens: Token[]): Token[] {
  const word = (i: number): string | undefined => (tokens[i]?.quote ? undefined : tokens[i]?.text.toLowerCase());
  const result: Token[] = [];
  let inBetween = false;
  for (let i = 0; i < tokens.length; i++) {
    const token = tokens[i];
    const [words, replacement] = SQL.find(([words]) => words.split(" ").every((part, k) => word(i + k) === part)) ?? [];
    if (words && replacement) {
      for (const text of inBetween && words === "and" ? ["%and%"] : replacement)
        result.push({
          at: token.at,
          kind: text[0] === "#" ? "number" : text[0] === "@" ? "name" : "operator",
          text: text.replace(/^[#@]/, ""),
        });
      inBetween = words.endsWith("between");
      i += words.split(" ").length - 1;
    } else if (word(i) === "true" || word(i) === "false")
      result.push({ ...token, kind: "boolean", text: token.text.toUpperCase() });
    // DATE '2024-01-31' is just the text.
    else if (!(/^(date|timestamp)$/.test(word(i) ?? "") && tokens[i + 1].kind === "text")) result.push(token);
  }
  // Double quotes hold a column in SQL and text in R. Left of a comparison, they are taken as a column.
  return result.map((token, i) =>
    token.quote === '"' && /^([<>=!]=?|%(?!and).*)$/.test(result[i + 1].text) ? { ...token, kind: "name" } : token,
  );
}

const binary = (operator: string, left: Expression, right: Expression): Expression => ({
  kind: "binary",
  operator,
  left,
  right,
});

function anyOf(tests: Expression[]): Expression {
  const half = tests.length >> 1;
  return half === 0 ? tests[0] : binary("|", anyOf(tests.slice(0, half)), anyOf(tests.slice(half)));
}

/** `id = '007'`, and an integer too long for a number, are about a key as it is written. */
function equality(operator: string, left: Expression, right: Expression): Expression {
  const digits = right.kind === "text" ? right.value : right.kind === "number" ? right.digits : undefined;
  if (left.kind !== "name" || digits === undefined || !/^\d+$/.test(digits)) return binary(operator, left, right);
  return binary(operator, { ...left, as: "label" }, { kind: "text", value: digits });
}

function plain(node: Expression): Expression {
  if (node.kind === "brackets") return { ...node, inner: plain(node.inner) };
  if (node.kind === "unary") return { ...node, operand: plain(node.operand) };
  if (node.kind !== "binary") return node;
  const { operator, right } = node;
  if (operator.startsWith("%not-"))
    return { kind: "unary", operator: "!", operand: plain({ ...node, operator: `%${operator.slice(5)}` }) };
  const left = plain(node.left);
  if (operator === "%is%") return binary("==", { kind: "call", name: "is.na", args: [left] }, right);
  if (operator === "%in%")
    return anyOf(
      (right.kind === "call" && right.name === "c" ? right.args : [right]).map((item) => equality("==", left, item)),
    );
  if (operator === "%like%" && (left.kind !== "name" || right.kind !== "text"))
    throw badFormula("LIKE takes a column and a pattern, as in name LIKE 'A%'.");
  if (operator === "%like%" && left.kind === "name")
    return { kind: "call", name: "like", args: [{ ...left, as: "label" }, right] };
  if (operator !== "%between%")
    return (operator === "==" || operator === "!=" ? equality : binary)(operator, left, plain(right));
  if (right.kind !== "binary" || right.operator !== "%and%")
    throw badFormula("BETWEEN takes two values, as in age BETWEEN 18 AND 65.");
  return binary("&", binary(">=", left, right.left), binary("<=", left, right.right));
}

/** A condition on rows, in the spelling of SQL or of R. It is parsed here and reaches no database. */
export function parseFilter(text: string): Expression {
  try {
    const condition = plain(parse(text, fromSql));
    checkExpression(condition);
    if (condition.kind === "number" || condition.kind === "text")
      throw badFormula(`${deparse(condition)} is not a condition.`);
    return condition;
  } catch (error) {
    if (!(error instanceof UndueError)) throw error;
    const problem = error.message
      .replace(/^cannot read the formula/, "cannot read it")
      .replace("as in y ~ x + (1 | group)", "as in region = 'EU' AND age > 30");
    throw new UndueError("BAD_OPTION", `--where: ${problem}`);
  }
}

/** The positions of the rows that meet a condition. The frame has a column for each request. */
export function rowsWhere(filter: Expression, frame: Frame, requests: ColumnRequest[]): Int32Array {
  const holds = evaluateNumbers(filter, {
    rows: frame.rows,
    column(name, as) {
      const column = frame.columns[requests.findIndex((each) => each.name === name && each.as === (as ?? "value"))];
      return as ? asLabels(column) : column;
    },
    strayText: (column, _, value) =>
      new UndueError(
        "STRAY_TEXT",
        `--where needs numbers in ${quoted(column)}, which holds ${quoted(value)}. Correct it, or compare with text.`,
        { column, value },
      ),
  });
  return positionsWhere(frame.rows, (row) => Boolean(holds[row]));
}
