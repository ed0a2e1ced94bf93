import { centredBasis, type Basis } from "./basis.js";
import type { EffectLevel } from "./effects.js";
import type { Layout } from "./layout.js";
import type { Levels } from "./levels.js";
import type { Moments } from "./moments.js";
import type { NuisanceTerm } from "./nuisance.js";
import type { Plan } from "./plan.js";
import { kindOf, type LearntTerm } from "./registry.js";

/** How stored rows become clusters and model matrices. It is plain data, and is sent with every task. */
export interface Design {
  plan: Plan;
  /** One entry for each of the plan's variables, as in `moments`; null if it is not a factor. */
  levels: (Levels | null)[];
  moments: Moments[];
  fixed: Layout;
  basis: Basis;
  effects: EffectLevel[];
  /** Set if effects are absorbed or crossed, with the random ones first. `effects` then need not be nested. */
  nuisance?: NuisanceTerm[];
  /** The grouping that makes the clusters; none when each row is its own. */
  cluster?: number;
  /** Whether pieces hold the input's own rows, or a few condensed rows for each group with the same cross-products. */
  rowFormat: "raw" | "condensed";
  /** What is deleted: whole clusters, single rows, or the subgroups of a grouping. */
  unit: "cluster" | "row" | number;
}

/** Appends the columns of a term that has learnt its state. They are named as in R: bs(t)1, bs(t)2 and so on. */
export function withLearntColumns(design: Design, term: LearntTerm, state: unknown): Design {
  const { names, terms, intercept } = design.fixed;
  const width = kindOf(term).width(state);
  const fixed = {
    intercept,
    names: [...names, ...Array.from({ length: width }, (_, j) => `${term.label}${j + 1}`)],
    terms: [...terms, { start: names.length, width, numbers: [], factors: [], learnt: { ...term, state } }],
  };
  return { ...design, fixed, basis: centredBasis(fixed, design.moments) };
}

/** The design as it was before any term learnt its state, so that a fit will learn it afresh. */
export function withoutLearntColumns(design: Design): Design {
  const { names, terms, intercept } = design.fixed;
  const first = terms.findIndex((term) => term.learnt);
  if (first < 0) return design;
  const fixed = { intercept, names: names.slice(0, terms[first].start), terms: terms.slice(0, first) };
  return { ...design, fixed, basis: centredBasis(fixed, design.moments) };
}
