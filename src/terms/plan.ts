import type { ColumnRequest } from "../data/source.js";
import { UndueError } from "../errors.js";
import { badFormula, parseFormula, type Terms } from "../formula/expand.js";
import { deparse, namesIn, requestsIn, type Expression } from "../formula/expression.js";
import { parseFilter } from "../formula/filter.js";
import type { TimeReading } from "../time/reading.js";
import type { DataOptions } from "./options.js";
import { isCurve, kindOf, type LearntTerm } from "./registry.js";
import { addVariable, type Variable } from "./variable.js";

export type { Variable };

export interface Grouping {
  name: string;
  columns: string[];
}

/** Terms over the plan's variables, each listing its variables in the order that names its columns. */
export interface TermList {
  intercept: boolean;
  terms: number[][];
}

/**
 * What a check takes from each row, as plain data made before any reading. A staged frame holds the row numbers,
 * then a column of labels for each grouping, then the variables.
 */
export interface Plan {
  formula: string;
  requests: ColumnRequest[];
  /** How many of the requests, from the first, the model itself uses. Only there does a missing value cost a row. */
  modelRequests: number;
  where?: Expression;
  by?: string;
  /** Whether rows that the model cannot use are kept track of, as possible faults. An impossible value is then no error. */
  keepsFaults: boolean;
  /** Take only the rows above a value of a column, if one is given; and note its highest. */
  watermark?: { column: string; after: number | null };
  /** Take only these clusters. They have `rows` usable rows in all, which are likely to lie in these ranges of the input. */
  clusters?: { grouping: number; keys: string[]; rows: number; likely: [first: number, last: number][] };
  groupings: Grouping[];
  variables: Variable[];
  responses: number[];
  offsets: number[];
  weights?: number;
  time?: number;
  /** Set if the time is made from several columns, or from a spelling that formulas do not read. */
  timeReading?: TimeReading;
  fixed: TermList;
  /** The curve, if there is one. */
  learnt: LearntTerm[];
  /** What calls such as scale(x) and poly(x, 2) have learnt, by their text. Whatever is here is not learnt again. */
  lessons?: Record<string, unknown>;
  random: (TermList & { grouping: number; correlated: boolean })[];
  /** The groupings whose fixed effects are absorbed, if there are any. */
  absorbed?: number[];
  /** The grouping that was named as the cluster. */
  cluster?: number;
  unit: "cluster" | "row" | number;
}

export const groupingColumn = (grouping: number): number => 1 + grouping;
export const variableColumn = (plan: Plan, variable: number): number => 1 + plan.groupings.length + variable;

export const learnsLessons = ({ variables }: Plan): boolean => variables.some(({ basis, derived }) => basis ?? derived);
export const curveOf = ({ learnt }: Plan): LearntTerm | undefined => learnt.at(0);
export const hasPenalty = ({ learnt }: Plan): boolean => learnt.some((term) => "penalty" in kindOf(term));

function positionIn<T>(list: T[], item: T, same: (other: T) => boolean): number {
  const found = list.findIndex(same);
  return found >= 0 ? found : list.push(item) - 1;
}

/** Where the model can take categories in place of numbers. */
export interface Categories {
  /** The response may be a factor(), or bare words. */
  factorResponse?: boolean;
  wordResponse?: boolean;
  wordTimes?: boolean;
}

/** An audit's key and time, where they are not one plain column each. They stand in for `cluster` and `time`. */
export interface Combined {
  keys?: string[];
  time?: TimeReading;
}

/** With `keepsFaults`, the plan also keeps the stored values behind the computed variables. */
export function makePlan(
  options: DataOptions,
  keepsFaults = false,
  categories: Categories = {},
  combined: Combined = {},
): Plan {
  const formula = parseFormula(options.formula, isCurve);
  const variables: Variable[] = [];
  const groupings: Grouping[] = [];

  const variable = (node: Expression, role: Variable["role"]): number => addVariable(variables, node, role);
  const column = (name: string | undefined, role: Variable["role"] = "number"): number | undefined =>
    name === undefined ? undefined : variable({ kind: "name", name }, role);
  const grouping = (columns: string[]): number =>
    positionIn(
      groupings,
      { name: columns.join(":"), columns },
      (other) => other.columns.length === columns.length && columns.every((name) => other.columns.includes(name)),
    );
  const termList = (side: Terms): TermList => ({
    intercept: side.intercept,
    terms: side.terms.map((term) => term.map((position) => variable(side.variables[position], "auto"))),
  });

  const { response } = formula;
  const isFactor = response.kind === "call" && /^((as\.)?factor|relevel)$/.test(response.name);
  const isWords = response.kind === "name" && categories.wordResponse;
  const responseRole = isFactor && categories.factorResponse ? "auto" : isWords ? "spelt" : "number";
  const responses = (response.kind === "call" && response.name === "cbind" ? response.args : [response]).map((node) =>
    variable(node, responseRole),
  );
  if (new Set(responses).size < responses.length)
    throw badFormula("cbind() names one response twice. Remove the repeat.");
  const fixed = termList(formula.fixed);
  if (formula.learnt.length > 1)
    throw badFormula(
      "a formula takes one s() or bs() that chooses its own knots. Give the other its df, as in bs(x, df = 5).",
    );
  const learnt = formula.learnt.map((call): LearntTerm => {
    if (call.args.length > 1)
      throw badFormula(`${call.name}() takes one variable. Set its smoothness with --knots or --lambda.`);
    if (kindOf({ kind: call.name }).penalty && !fixed.intercept)
      throw badFormula(`${call.name}() includes the intercept. Remove the 0 + or - 1.`);
    return { kind: call.name, label: deparse(call), variable: variable(call.args[0], "number") };
  });
  if (!fixed.intercept && fixed.terms.length === 0 && learnt.length === 0)
    throw badFormula("the formula has no coefficient to influence. Keep the intercept, or add a term.");
  if (fixed.terms.some((term) => term.some((v) => variables[v].label === variables[responses[0]].label)))
    throw badFormula(`the response ${variables[responses[0]].label} is also on the right of ~. Remove it there.`);
  const random = formula.random.map((term) => ({
    ...termList(term),
    grouping: grouping(term.group),
    correlated: term.correlated,
  }));
  const absorbed = [...new Set(formula.absorbed.map(grouping))];
  const cluster = options.cluster === undefined ? undefined : grouping(combined.keys ?? [options.cluster]);

  let unit: Plan["unit"] = options.unit === "row" ? "row" : "cluster";
  if (options.unit !== undefined && options.unit !== "row" && options.unit !== "cluster") {
    const name = options.unit;
    if (groupings.length === 0)
      throw new UndueError(
        "BAD_OPTION",
        `--unit ${name} needs a cluster to be nested in. Add --cluster, or use --cluster ${name} instead.`,
      );
    unit = grouping(groupings.find((other) => other.columns.at(-1) === name)?.columns ?? [name]);
  }
  const offsets = formula.offsets.map((offset) => variable(offset, "number"));
  const weights = column(options.weights);
  // Periods need an order, which words do not give.
  const parts = combined.time?.columns.map(({ name, as }): Expression => ({ kind: "name", name, as }));
  const time = parts
    ? variables.push({
        label: options.time ?? "",
        expression: { kind: "call", name: "time", args: parts },
        role: "number",
      }) - 1
    : column(options.time, categories.wordTimes && !keepsFaults ? "spelt" : "number");
  const isBare = (name: string): boolean =>
    variables.some(({ expression }) => expression.kind === "name" && expression.name === name);
  for (const name of keepsFaults
    ? variables.flatMap(({ expression }, i) => (parts && i === time ? [] : namesIn(expression)))
    : [])
    if (!isBare(name)) variable({ kind: "name", name }, "stored");
  const requests: ColumnRequest[] = [];
  const request = (wanted: ColumnRequest): number =>
    positionIn(requests, wanted, ({ name, as }) => name === wanted.name && as === wanted.as);
  for (const { expression } of variables) requestsIn(expression).forEach(request);
  for (const { columns } of groupings) for (const name of columns) request({ name, as: "label" });
  const modelRequests = requests.length;
  const where = options.where === undefined ? undefined : parseFilter(options.where);
  if (where) requestsIn(where).forEach(request);
  if (options.by !== undefined) request({ name: options.by, as: "label" });
  if (responses.every((response) => namesIn(variables[response].expression).length === 0))
    throw badFormula("the response names no column. Put a column name in `backticks`, not quotes.");
  return {
    formula: options.formula,
    requests,
    modelRequests,
    where,
    by: options.by,
    keepsFaults,
    groupings,
    variables,
    responses,
    offsets,
    weights,
    time,
    ...(combined.time && { timeReading: combined.time }),
    fixed,
    learnt,
    random,
    ...(absorbed.length > 0 && { absorbed }),
    cluster,
    unit,
  };
}

export function withRequest(plan: Plan, wanted: ColumnRequest): Plan {
  return plan.requests.some(({ name, as }) => name === wanted.name && as === wanted.as)
    ? plan
    : { ...plan, requests: [...plan.requests, wanted] };
}
