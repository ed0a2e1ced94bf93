import type { TermKind } from "./learnt-term.js";
import { regressionSpline, smoothingSpline } from "./spline-terms.js";

/** The terms that learn from the data, by their names in a formula. */
const TERM_KINDS: Record<string, TermKind<unknown>> = { s: smoothingSpline, bs: regressionSpline };

/** A use of one of those terms in a formula. It has no columns until `learnTerms` runs, just before the fit. */
export interface LearntTerm {
  kind: string;
  label: string;
  variable: number;
}

export const isLearnt = (name: string): boolean => Object.hasOwn(TERM_KINDS, name);

export const kindOf = ({ kind }: Pick<LearntTerm, "kind">): TermKind<unknown> => TERM_KINDS[kind];
