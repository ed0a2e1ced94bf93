import type { TermKind } from "./learnt-term.js";
import { regressionSpline, smoothingSpline } from "./spline-terms.js";

/** The terms that learn from the data, by their names in a formula. */
const TERM_KINDS: Record<string, TermKind<unknown>> = { s: smoothingSpline, bs: regressionSpline };

/** One such term of a formula. Its columns wait for the fit, which lets it learn. */
export interface LearntTerm {
  kind: string;
  label: string;
  variable: number;
}

export const isLearnt = (name: string): boolean => Object.hasOwn(TERM_KINDS, name);

export const kindOf = ({ kind }: Pick<LearntTerm, "kind">): TermKind<unknown> => TERM_KINDS[kind];
