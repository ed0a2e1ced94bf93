import { badFormula } from "./expand.js";
import { deparse, namesIn } from "./expression.js";
import { parse, tokenise, type Token } from "./parse.js";

const isDot = ({ kind, text, quote }: Token): boolean => kind === "name" && text === "." && !quote;

const isPi = ({ kind, text, quote }: Token): boolean => kind === "name" && text === "pi" && !quote;

export const hasPi = (formula: string): boolean => formula.includes("pi") && tokenise(formula).some(isPi);

/** As in R, a column named pi comes before the number. Backticks say so to a plan, which sees no data. */
export const withPiColumn = (formula: string, columns: string[]): string =>
  columns.includes("pi") ? replaced(formula, isPi, "`pi`") : formula;

const replaced = (formula: string, matches: (token: Token) => boolean, by: string): string =>
  tokenise(formula)
    .filter(matches)
    .reduceRight((text, token) => text.slice(0, token.at) + by + text.slice(token.at + token.text.length), formula);

export const hasDot = (formula: string): boolean => formula.includes(".") && tokenise(formula).some(isDot);

/** The formula with each `.` written out. As in R, it stands for every column that the response does not use. */
export function withoutDot(formula: string, columns: string[]): string {
  if (!hasDot(formula)) return formula;
  const tree = parse(formula);
  if (tree.kind !== "binary" || tree.operator !== "~" || namesIn(tree.left).includes("."))
    throw badFormula('"." can stand only on the right of ~, as in y ~ . - id. Name the response.');
  // A name in a formula finds its column whatever the case.
  const taken = namesIn(tree.left).map((name) =>
    columns.includes(name) ? name : columns.find((column) => column.trim().toLowerCase() === name.toLowerCase()),
  );
  const others = columns.filter((name) => name !== "" && !taken.includes(name));
  if (others.length === 0) throw badFormula('"." finds no column besides the response. Name each column.');
  const sum = others.map((name) => deparse({ kind: "name", name })).join(" + ");
  return replaced(formula, isDot, `(${sum})`);
}
