import { badFormula } from "./expand.js";
import { deparse, namesIn } from "./expression.js";
import { parse, tokenise, type Token } from "./parse.js";

const isDot = ({ kind, text, quote }: Token): boolean => kind === "name" && text === "." && !quote;

export const hasDot = (formula: string): boolean => formula.includes(".") && tokenise(formula).some(isDot);

/** The formula with each `.` written out. As in R, it stands for every column that the response does not use. */
export function withoutDot(formula: string, columns: string[]): string {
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
  return tokenise(formula)
    .filter(isDot)
    .reduceRight((text, { at }) => `${text.slice(0, at)}(${sum})${text.slice(at + 1)}`, formula);
}
