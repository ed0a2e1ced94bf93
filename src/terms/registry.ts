import { mapChildren, type Call, type Expression } from "../formula/expression.js";
import { isFactorCall } from "../formula/factors.js";
import type { BasisKind, SummaryKind, TermKind } from "./learnt-term.js";
import { polynomial } from "./polynomial.js";
import { bSplines, naturalSplines } from "./r-splines.js";
import { regressionSpline, smoothingSpline } from "./spline-terms.js";
import { equalIntervals, sampleDeviation, standardised, statistic } from "./summaries.js";

/** The curves, by their names in a formula. */
const TERM_KINDS: Record<string, TermKind<unknown>> = { s: smoothingSpline, bs: regressionSpline };

const BASES: Record<string, BasisKind<unknown>> = { poly: polynomial, ns: naturalSplines, bs: bSplines };

const SUMMARIES: Record<string, SummaryKind> = {
  scale: standardised,
  cut: equalIntervals,
  mean: statistic(({ moments }) => moments.mean),
  sd: statistic(sampleDeviation),
  median: statistic((facts) => facts.quantiles([0.5])[0]),
  min: statistic(({ moments }) => moments.smallest),
  max: statistic(({ moments }) => moments.largest),
};

/** A use of a curve in a formula. It has no columns until `learnTerms` runs, just before the fit. */
export interface LearntTerm {
  kind: string;
  label: string;
  variable: number;
}

export const isLearnt = (name: string): boolean => Object.hasOwn(TERM_KINDS, name);

export const kindOf = ({ kind }: Pick<LearntTerm, "kind">): TermKind<unknown> => TERM_KINDS[kind];

export const isBasis = (name: string): boolean => Object.hasOwn(BASES, name);

export const basisOf = ({ kind }: { kind: string }): BasisKind<unknown> => BASES[kind];

/** bs(t) chooses its own knots and is a curve. With any setting it is a basis. */
export const isCurve = ({ name, args }: Call): boolean => isLearnt(name) && (args.length === 1 || !isBasis(name));

/** cut() has nothing to learn if its breaks are given. */
export const summaryOf = (node: Expression): SummaryKind | undefined =>
  node.kind === "call" && Object.hasOwn(SUMMARIES, node.name) && (node.settings?.breaks?.length ?? 1) === 1
    ? SUMMARIES[node.name]
    : undefined;

/** as.integer(factor(x)), which is the position of a level among those of all the rows. */
export const isLevelCode = (node: Expression): boolean =>
  node.kind === "call" && /^as\.(integer|numeric)$/.test(node.name) && isFactorCall(node.args[0]);

/** An expression with what its summaries learnt put in, innermost first, so that one row is enough to compute it. */
export function taught(node: Expression, lessonOf: (call: Call) => unknown): Expression {
  const inner = mapChildren(node, (child) => taught(child, lessonOf));
  const summary = summaryOf(node);
  return summary && inner.kind === "call" ? summary.apply(inner, lessonOf(inner) as number[]) : inner;
}
