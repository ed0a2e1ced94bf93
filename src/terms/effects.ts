import { beyondLimit, LIMITS } from "../limits.js";
import { centredBasis } from "./basis.js";
import { layoutOf, type Layout } from "./layout.js";
import type { Levels } from "./levels.js";
import { deviationOf, magnitudeOf, type Moments } from "./moments.js";
import type { Plan } from "./plan.js";
import { basisOf } from "./registry.js";

/** One random term's columns of the random-effects matrix Z, each stored as (column - centre) / scale. */
export interface EffectTerm {
  layout: Layout;
  /** Where its columns start in Z. */
  start: number;
  centre: Float64Array;
  scale: Float64Array;
  /** Runs of columns whose effects may be correlated with each other. Positions count from the term's first column. */
  blocks: { start: number; size: number }[];
}

/** The random effects of one grouping: `width` columns of Z from `start`. */
export interface EffectLevel {
  grouping: number;
  start: number;
  width: number;
  terms: EffectTerm[];
}

/**
 * lme4 reads (a + b || g) as (1 | g) + (0 + a | g) + (0 + b | g). For numbers those are the same columns; a factor, now
 * without an intercept beside it, gets a column for every level.
 */
function splitAtFactors(term: Plan["random"][number], levels: (Levels | null)[]): Plan["random"] {
  if (term.correlated || !term.terms.flat().some((variable) => levels[variable])) return [term];
  const slopes = term.terms.map((part) => ({ ...term, intercept: false, terms: [part] }));
  return term.intercept ? [{ ...term, terms: [] }, ...slopes] : slopes;
}

/** The levels of Z, outermost first. The innermost level has the first columns, the order in which they are eliminated. */
export function effectLevels(
  plan: Plan,
  groupings: number[],
  levels: (Levels | null)[],
  moments: Moments[],
): EffectLevel[] {
  let width = 0;
  const fromInside = groupings.toReversed().map((grouping): EffectLevel => {
    const start = width;
    const terms = plan.random
      .filter((term) => term.grouping === grouping)
      .flatMap((term) => splitAtFactors(term, levels))
      .map((term): EffectTerm => {
        const layout = layoutOf(term, plan, levels, LIMITS.randomEffects, "random effects");
        const size = layout.names.length;
        // A shift changes a model whose intercept and slope are uncorrelated, so such terms are only scaled.
        const centre = term.correlated ? centredBasis(layout, moments).centre : new Float64Array(size);
        const scale = new Float64Array(size);
        for (const { start, width, numbers, bases = [] } of layout.terms) {
          const sizeOf = centre[start] === 0 ? magnitudeOf : deviationOf;
          scale.fill(
            numbers.reduce((all, variable) => all * (sizeOf(moments[variable]) || 1), 1) *
              bases.reduce((all, basis) => all * (basisOf(basis).magnitude?.(basis.state) ?? 1), 1),
            start,
            start + width,
          );
        }
        const blocks = term.correlated
          ? [{ start: 0, size }]
          : layout.terms.map((part) => ({ start: part.start, size: part.width }));
        width += size;
        return { layout, start: width - size, centre, scale, blocks };
      });
    return { grouping, start, width: width - start, terms };
  });
  if (width > LIMITS.randomEffects)
    throw beyondLimit(`the formula gives ${width} random effects`, LIMITS.randomEffects, "Use fewer random slopes.");
  return fromInside.reverse();
}

export const effectCount = (levels: { width: number }[]): number => levels.reduce((sum, level) => sum + level.width, 0);
