import { cellText, numberColumn, type Column } from "../data/frame.js";
import { textColumn } from "../data/text-builder.js";
import { quoted, suggestion } from "../errors.js";
import { LIMITS } from "../limits.js";
import { badFormula } from "./expand.js";
import { deparse, someNode, type Call, type Constant, type Expression, type Settings } from "./expression.js";
import { parseNumber } from "./spelling.js";

/** Joins the parts of an interaction's value. Unlike R's dot it is not in ordinary text, so the parts can be found again. */
const JOINT = "\u001f";

export const isFactorCall = (node: Expression): node is Call & { settings: Settings } =>
  node.kind === "call" && ["factor", "as.factor", "relevel", "cut", "interaction"].includes(node.name);

const textOf = (value: Constant): string => (typeof value === "boolean" ? String(value).toUpperCase() : String(value));
const givesCodes = ({ settings }: Call): boolean => settings?.labels?.length === 1 && settings.labels[0] === false;

export function checkFactor(call: Call): void {
  const { breaks, levels, labels, ref } = call.settings ?? {};
  const refuse = (problem: string): Error => badFormula(`${deparse(call)} ${problem}`);
  if (call.name === "relevel" && !ref) throw refuse('needs a reference level, as in ref = "control".');
  if (call.args.length === 0) throw refuse("names no column. Add one.");
  if (call.name === "cut") {
    const count = breaks?.length === 1 ? Number(breaks[0]) : (breaks?.length ?? 0) - 1;
    if (!Number.isInteger(count) || count < (breaks?.length === 1 ? 2 : 1) || count > LIMITS.levels)
      throw refuse(`needs breaks: a count of intervals from 2 to ${LIMITS.levels}, or their ends as in c(0, 5, 10).`);
    if (new Set(breaks).size !== breaks?.length) throw refuse("repeats a break. Remove the repeat.");
    if (labels && !givesCodes(call) && labels.length !== count) throw refuse(`needs ${count} labels, one an interval.`);
  } else if (labels && labels.length !== levels?.length) throw refuse("needs levels, and one label for each.");
}

/** Whether it gives categories. */
export const isCategorical = (node: Expression): boolean =>
  (isFactorCall(node) && !givesCodes(node)) ||
  (node.kind === "call" &&
    node.name === "ifelse" &&
    node.args.slice(1).some((branch) => branch.kind === "text" || isCategorical(branch)));

/** Whether its own value, and not its columns', says which rows are missing. */
export const decidesMissing = (node: Expression): boolean =>
  someNode(node, (part) => part.kind === "call" && (["ifelse", "cut"].includes(part.name) || !!part.settings?.levels));

/** C's %g, with which R prints the ends of an interval. An exact tie goes to the even digit. */
function general(value: number, digits: number): string {
  if (!Number.isFinite(value)) return value > 0 ? " Inf" : "-Inf";
  const [exact, power] = value.toExponential(60).split("e");
  const kept = exact.slice(0, digits + 1 + Number(value < 0));
  const roundsDown = /^50*$/.test(exact.slice(kept.length)) && /[02468]\.?$/.test(kept);
  const rounded = Number(roundsDown ? `${kept}e${power}` : value.toPrecision(digits));
  const [mantissa, exponent] = rounded.toExponential().split("e");
  const isFixed = Number(exponent) >= -4 && Number(exponent) < digits;
  return isFixed ? String(rounded) : `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}

const breaksOf = ({ settings }: Call): number[] => (settings?.breaks ?? []).map(Number).sort((a, b) => a - b);

function intervalNames(call: Call): string[] {
  const { labels, right = [true], "include.lowest": closed = [false], "dig.lab": fewest = [3] } = call.settings ?? {};
  const breaks = breaksOf(call);
  if (labels) return givesCodes(call) ? breaks.slice(1).map((_, i) => String(i + 1)) : labels.map(textOf);
  let ends: string[] = [];
  for (let digits = Number(fewest[0]); new Set(ends).size < breaks.length && digits <= 17; digits++)
    ends = breaks.map((value) => general(value, digits));
  return ends.slice(1).map((end, i) => {
    const isClosed = closed[0] && i === (right[0] ? 0 : ends.length - 2);
    return `${right[0] && !isClosed ? "(" : "["}${ends[i]},${end}${right[0] || isClosed ? "]" : ")"}`;
  });
}

/** Each value's interval. With the setting `open`, the outer two take whatever lies beyond them. */
export function cutColumn(call: Call, values: Float64Array): Column {
  const { right = [true], "include.lowest": closed = [false], open } = call.settings ?? {};
  const breaks = breaksOf(call);
  const last = breaks.length - 2;
  const codes = Int32Array.from(values, (value) => {
    if (Number.isNaN(value)) return -1;
    const found = breaks.findLastIndex((end) => (right[0] ? end < value : end <= value));
    if (open || (closed[0] && value === breaks[right[0] ? 0 : last + 1])) return Math.min(last, Math.max(0, found));
    return found > last ? -1 : found;
  });
  if (givesCodes(call)) return numberColumn(Float64Array.from(codes, (code) => (code < 0 ? NaN : code + 1)));
  const names = textColumn(intervalNames(call));
  return { ...names, codes: codes.map((code) => (code < 0 ? -1 : names.codes[code])) };
}

/** factor(), relevel() or interaction() of some columns. The order of the levels is left to `orderedLevels`. */
export function factorColumn({ name, settings }: Call, columns: Column[], rows: number): Column {
  const each = (value: (row: number) => string | null): Column =>
    textColumn(Array.from({ length: rows }, (_, row) => value(row)));
  if (name === "interaction")
    return each((row) => {
      const parts = columns.map((column) => cellText(column, row));
      return parts.includes(null) ? null : parts.join(JOINT);
    });
  const { levels, labels = levels } = settings ?? {};
  if (!levels || !labels) return columns[0];
  const known = new Map<string | null, string>(levels.map((level, i) => [textOf(level), textOf(labels[i])]));
  return each((row) => known.get(cellText(columns[0], row)) ?? null);
}

/** A value's name in coefficients. */
export function levelName(node: Expression, value: string): string {
  if (!isFactorCall(node)) return value;
  if (node.name !== "interaction") return levelName(node.args[0], value);
  return value.replaceAll(JOINT, textOf(node.settings.sep?.[0] ?? "."));
}

function sortedParts(parts: string[]): string[] {
  const distinct = [...new Set(parts)].sort();
  return distinct.some((part) => Number.isNaN(parseNumber(part))) ? distinct : distinct.sort((a, b) => +a - +b);
}

/** The values that an expression took, given in their plain order, in the order that it gives its levels. */
export function orderedLevels(node: Expression, values: string[]): string[] {
  if (!isFactorCall(node)) return values;
  const { levels, labels = levels, ref } = node.settings;
  const declared = node.name === "cut" ? intervalNames(node) : labels?.map(textOf);
  if (declared) return [...new Set(declared)].filter((name) => values.includes(name));
  if (node.name === "interaction")
    // The sorts are stable, so the first part varies fastest.
    return node.args.reduce((sorted, argument, i) => {
      const part = (value: string): string => value.split(JOINT)[i];
      const ranks = new Map(orderedLevels(argument, sortedParts(values.map(part))).map((name, rank) => [name, rank]));
      return sorted.toSorted((a, b) => (ranks.get(part(a)) ?? 0) - (ranks.get(part(b)) ?? 0));
    }, values);
  const inner = orderedLevels(node.args[0], values);
  if (!ref) return inner;
  const names = inner.map((value) => levelName(node, value));
  const first = typeof ref[0] === "number" ? ref[0] - 1 : names.indexOf(textOf(ref[0]));
  if (first in inner) return [inner[first], ...inner.toSpliced(first, 1)];
  const remedy =
    typeof ref[0] === "number" ? "A number is a position: put a name in quotes." : suggestion(textOf(ref[0]), names);
  throw badFormula(`${deparse(node)} finds no level ${quoted(textOf(ref[0]))}. ${remedy}`);
}
