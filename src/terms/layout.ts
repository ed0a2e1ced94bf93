import { beyondLimit } from "../limits.js";
import type { Levels } from "./levels.js";
import type { Plan, TermList } from "./plan.js";
import { basisOf, type LearntTerm } from "./registry.js";

/**
 * The columns of one term. Without `bases`, in each row at most one of them is not zero: the levels of `factors` say which, and its
 * value is the product of the variables in `numbers`.
 */
export interface TermLayout {
  start: number;
  width: number;
  numbers: number[];
  /** `skip` is 1 where the first level is the reference, and 0 where every level has a column. */
  factors: { variable: number; skip: number; stride: number }[];
  /** Bases such as poly(x, 2), each of whose columns multiplies that value, and gives a column of the term. */
  bases?: { variable: number; kind: string; state: unknown; stride: number }[];
  /** For a term that has learnt its columns from the data. `numbers` and `factors` are then empty. */
  learnt?: LearntTerm & { state: unknown };
}

/** The columns of a model matrix, in R's order and with R's names. The intercept is a term without variables. */
export interface Layout {
  names: string[];
  terms: TermLayout[];
  intercept: boolean;
}

const INTERCEPT = "(Intercept)";

/** Treatment contrasts, by R's rule: a factor loses its first level if the term without it is spanned already. */
export function layoutOf(list: TermList, plan: Plan, levels: (Levels | null)[], limit: number, what: string): Layout {
  const layout: Layout = { names: [], terms: [], intercept: list.intercept };
  if (list.intercept) {
    layout.names.push(INTERCEPT);
    layout.terms.push({ start: 0, width: 1, numbers: [], factors: [] });
  }
  let hasConstant = list.intercept;
  list.terms.forEach((term, position) => {
    const placed: TermLayout = { start: layout.names.length, width: 1, numbers: [], factors: [] };
    let names = [""];
    for (const variable of term) {
      const { label, basis } = plan.variables[variable];
      let parts = [label];
      if (levels[variable]) {
        const rest = term.filter((other) => other !== variable);
        const isSpanned =
          rest.length === 0 ||
          list.terms.slice(0, position).some((earlier) => rest.every((other) => earlier.includes(other)));
        const skip = isSpanned && hasConstant ? 1 : 0;
        hasConstant = true;
        parts = levels[variable].names.slice(skip).map((name) => label + name);
        placed.factors.push({ variable, skip, stride: placed.width });
      } else if (basis) {
        const state = plan.lessons?.[label];
        const width = basisOf(basis).width(state);
        if (width > 1) parts = Array.from({ length: width }, (_, j) => `${label}${j + 1}`);
        (placed.bases ??= []).push({ variable, kind: basis.kind, state, stride: placed.width });
      } else placed.numbers.push(variable);
      placed.width *= parts.length;
      if (placed.start + placed.width > limit)
        throw beyondLimit(`the formula gives too many ${what}`, limit, "Use fewer terms, interactions or levels.");
      names = parts.flatMap((part) => names.map((name) => (name ? `${name}:${part}` : part)));
    }
    layout.names.push(...names);
    layout.terms.push(placed);
  });
  return layout;
}
