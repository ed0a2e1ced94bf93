import { LIMITS } from "../limits.js";
import { constantsOf, matchArguments } from "./constants.js";
import { badFormula } from "./expand.js";
import { deparse, mapChildren, namesIn, type Call, type Constant, type Expression } from "./expression.js";
import { checkFactor, isFactorCall } from "./factors.js";

/** What a setting must be, in words and as a test. */
type Rule = [wanted: string, holds: (values: Constant[]) => boolean];

const areNumbers = (values: Constant[]): boolean =>
  values.every((value) => typeof value === "number" && value === value);
const whole = (most: number): Rule => [
  `a whole number from 1 to ${most}`,
  ([value, ...rest]) => rest.length === 0 && Number.isInteger(value) && Number(value) >= 1 && Number(value) <= most,
];
const FLAG: Rule = ["TRUE or FALSE", (values) => values.length === 1 && typeof values[0] === "boolean"];
const ONE: Rule = ["one value", (values) => values.length === 1];
const ANY: Rule = ["values", () => true];
const FLAG_OR_NUMBER: Rule = [
  "TRUE, FALSE or a number",
  (values) => FLAG[1](values) || (values.length === 1 && Number.isFinite(values[0])),
];
const KNOTS: Rule = ["finite numbers", (values) => values.every(Number.isFinite)];
const ENDS: Rule = ["two different numbers", (ends) => ends.length === 2 && KNOTS[1](ends) && ends[0] !== ends[1]];
const DF = whole(LIMITS.coefficients);
const SUMMARY = { "na.rm": FLAG };

/** The functions whose first argument, x, is data, with their fixed settings in R's order. */
const SETTINGS = new Map(
  Object.entries<Record<string, Rule>>({
    scale: { center: FLAG_OR_NUMBER, scale: FLAG_OR_NUMBER },
    mean: SUMMARY,
    sd: SUMMARY,
    median: SUMMARY,
    min: SUMMARY,
    max: SUMMARY,
    poly: { degree: whole(25), raw: FLAG },
    ns: { df: DF, knots: KNOTS, intercept: FLAG, "Boundary.knots": ENDS },
    bs: { df: DF, knots: KNOTS, degree: whole(10), intercept: FLAG, "Boundary.knots": ENDS },
    cut: { breaks: ["numbers", areNumbers], labels: ANY, "include.lowest": FLAG, right: FLAG, "dig.lab": whole(15) },
    factor: { levels: ANY, labels: ANY },
    "as.factor": {},
    relevel: { ref: ONE },
  }),
);
export const WITH_SETTINGS = [...SETTINGS.keys(), "interaction"];

/** The parameters of the other functions that have more than x. */
const PARAMETERS = new Map(Object.entries({ log: ["x", "base"], ifelse: ["test", "yes", "no"] }));

function settingsOf(
  call: Call,
  rules: Record<string, Rule>,
  given: Record<string, Expression | undefined>,
): Call["settings"] {
  return Object.fromEntries(
    Object.entries(rules).flatMap(([name, [wanted, holds]]) => {
      const values = given[name] && constantsOf(given[name]);
      if (values && !holds(values)) throw badFormula(`in ${deparse(call)}, ${name} must be ${wanted}.`);
      return values ? [[name, values]] : [];
    }),
  );
}

/** The call with its data as arguments in order, and everything else as settings. */
function bound(call: Call): Call {
  const name = call.name.replace(/^(splines|stats|base)::/, "");
  const plain = { kind: "call", name, written: deparse(call) } as const;
  const rules = SETTINGS.get(name);
  if (name === "interaction") {
    const named = call.args.filter((_, i) => call.names?.[i]);
    const given = matchArguments({ ...call, args: named, names: call.names?.filter(Boolean) }, ["sep", "drop"]);
    const args = call.args.filter((argument) => !named.includes(argument));
    return { ...plain, args, settings: settingsOf(call, { sep: ONE, drop: FLAG }, given) };
  }
  if (!rules && !call.names) return { ...plain, args: call.args };
  const parameters = rules ? ["x", ...Object.keys(rules)] : (PARAMETERS.get(name) ?? ["x"]);
  const given = matchArguments(call, parameters);
  if (!given[parameters[0]]) throw badFormula(`${deparse(call)} lacks its first argument. Name a column there.`);
  const args = (rules ? ["x"] : parameters).flatMap((parameter) => given[parameter] ?? []);
  return { ...plain, args, settings: rules && settingsOf(call, rules, given) };
}

function anyOf(left: Expression, values: Constant[]): Expression {
  const half = values.length >> 1;
  if (half > 0)
    return {
      kind: "binary",
      operator: "|",
      left: anyOf(left, values.slice(0, half)),
      right: anyOf(left, values.slice(half)),
    };
  const [value] = values;
  const right: Expression =
    typeof value === "string" ? { kind: "text", value } : { kind: "number", value: Number(value) };
  return { kind: "binary", operator: "==", left, right };
}

function rewritten(node: Expression, takesFactor: boolean): Expression {
  if (node.kind === "binary" && node.operator === "%in%")
    return anyOf(rewritten(node.left, true), constantsOf(node.right));
  if (node.kind !== "call") {
    const passes =
      node.kind === "binary" ? ["==", "!="].includes(node.operator) : node.kind === "brackets" && takesFactor;
    return mapChildren(node, (child) => rewritten(child, passes));
  }
  const call = bound(node);
  if (isFactorCall(call)) {
    if (!takesFactor)
      throw badFormula(`${deparse(node)} cannot stand there, as it is no number. Add it as a term on the right of ~.`);
    checkFactor(call);
  }
  const passes = (isFactorCall(call) && call.name !== "cut") || /^as\.(integer|numeric)$/.test(call.name);
  return mapChildren(call, (child) => rewritten(child, passes));
}

function withPi(node: Expression): Expression {
  const isPi = node.kind === "name" && node.name === "pi" && !node.isQuoted;
  return isPi ? { kind: "number", value: Math.PI } : mapChildren(node, withPi);
}

/**
 * A variable as written, in the form that is evaluated: arguments matched, `%in%` spelt out, and `pi` a number. A
 * variable must name some column, so where it names no other, `pi` is one.
 */
export function resolve(node: Expression, mayBeFactor: boolean): Expression {
  const plain = rewritten(node, mayBeFactor);
  return namesIn(plain).every((name) => name === "pi") ? plain : withPi(plain);
}
