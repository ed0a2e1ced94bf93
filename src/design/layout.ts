import type { Plan, TermList } from "../formula/plan.js";
import { beyondLimit } from "../limits.js";
import { interleave } from "../numerics/simd/rows.js";
import type { Levels } from "../prepare/levels.js";
import { SplineRow, type Spline } from "./spline.js";

/** The columns of one term. Each row has one value in them, the product of `numbers`, at a place that `factors` give. */
export interface TermLayout {
  start: number;
  width: number;
  numbers: number[];
  /** `skip` is 1 where the first level is the reference, and 0 where every level has a column. */
  factors: { variable: number; skip: number; stride: number }[];
  /** Set instead for the columns of a curve. */
  spline?: Spline;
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
      const { label } = plan.variables[variable];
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

/**
 * Writes rows `from..to` of the model matrix into `out`, `stride` apart, less `centre`. Column j goes to
 * `place[j]`, or nowhere if that is -1. `values` has each variable's numbers or level positions.
 */
export function expand(
  layout: Layout,
  values: Float64Array[],
  from: number,
  to: number,
  place: Int32Array,
  centre: Float64Array,
  out: Float64Array,
  stride: number,
): void {
  const isPlain = ({ numbers, factors, spline }: TermLayout): boolean =>
    !spline && factors.length === 0 && numbers.length <= 1;
  const plain = layout.terms
    .filter((term) => isPlain(term) && place[term.start] >= 0)
    .map(({ start, numbers }) => ({ position: place[start], values: values[numbers[0]], shift: centre[start] }));
  // Interleaving clears the other columns, so it is only for a layout that has the whole row to itself.
  const ownsRow = to - from >= 64 && place.reduce((count, target) => count + Number(target >= 0), 0) === stride;
  if (ownsRow) interleave(plain, from, to, out, stride);
  else
    for (const { position, values: source, shift } of plain)
      for (let row = from, at = position; row < to; row++, at += stride) out[at] = source ? source[row] - shift : 1;

  for (const { start, width, numbers, factors, spline } of layout.terms.filter((term) => !isPlain(term))) {
    const targets = place.subarray(start, start + width).filter((target) => target >= 0);
    if (targets.length === 0) continue;
    const [first, last] = [targets[0], ownsRow ? -1 : targets[targets.length - 1]];
    const basis = spline && new SplineRow(spline);
    for (let row = from, at = 0; row < to; row++, at += stride) {
      for (let j = first; j <= last; j++) out[at + j] = 0;
      if (basis) {
        basis.at(values[spline.variable][row]);
        for (let i = 0, j = basis.first; i < 4; i++, j++)
          if (j >= 0 && j < width && place[start + j] >= 0) out[at + place[start + j]] = basis.values[i];
        continue;
      }
      let column = start;
      for (let k = 0; k < factors.length && column >= 0; k++) {
        const level = values[factors[k].variable][row] - factors[k].skip;
        column = level < 0 ? -1 : column + level * factors[k].stride;
      }
      if (column < 0 || place[column] < 0) continue;
      let value = 1;
      for (let k = 0; k < numbers.length; k++) value *= values[numbers[k]][row];
      out[at + place[column]] = value - centre[column];
    }
  }
}
