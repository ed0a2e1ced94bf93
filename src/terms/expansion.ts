import { interleave, type PlacedColumn } from "../numerics/simd/rows.js";
import type { Layout, TermLayout } from "./layout.js";
import { basisOf, kindOf } from "./registry.js";

/**
 * Where columns go in a matrix stored by row, with `stride` values a row. Column j has `centre[j]` subtracted and is
 * written at `place[j]`, or is left out if that is -1.
 */
export interface Placement {
  place: Int32Array;
  centre: Float64Array;
  stride: number;
}

/** Writes the rows `from..to` of some columns into `out`, starting at its first row. */
export interface ColumnWriter {
  write(from: number, to: number, out: Float64Array): void;
}

const isPlain = ({ numbers, factors, learnt, bases }: TermLayout): boolean =>
  !learnt && !bases && factors.length === 0 && numbers.length <= 1;

/** Every product of one column from each of a term's bases. `at` computes them for a row; `offsets` says where they go. */
function basisProducts(
  bases: NonNullable<TermLayout["bases"]>,
  values: Float64Array[],
): { offsets: number[]; at(row: number): Float64Array } {
  let offsets = [0];
  const parts = bases.map((basis) => {
    const columns = new Float64Array(basisOf(basis).width(basis.state));
    offsets = Array.from(columns).flatMap((_, j) => offsets.map((offset) => offset + j * basis.stride));
    return { columns, write: basisOf(basis).row(basis.state), of: values[basis.variable] };
  });
  const products = new Float64Array(offsets.length);
  return {
    offsets,
    at(row) {
      let size = 1;
      products[0] = 1;
      for (const { columns, write, of } of parts) {
        write(of[row], columns);
        for (let j = columns.length - 1; j >= 0; j--)
          for (let i = 0; i < size; i++) products[j * size + i] = products[i] * columns[j];
        size *= columns.length;
      }
      return products;
    },
  };
}

/** The model matrix of a layout. `values` has each variable's numbers or level positions. */
export class Expansion implements ColumnWriter {
  private readonly plain: PlacedColumn[] = [];
  /** Factors, interactions and learnt terms, each with the first and the last position of its columns. */
  private readonly others: { term: TermLayout; first: number; last: number }[] = [];
  /** Whether the layout fills the whole row. Only then is `interleave` safe, since it zeroes all other columns. */
  private readonly ownsRow: boolean;

  constructor(
    layout: Layout,
    private readonly values: Float64Array[],
    private readonly placement: Placement,
  ) {
    const { place, centre, stride } = placement;
    let placed = 0;
    for (const term of layout.terms) {
      const targets = place.subarray(term.start, term.start + term.width).filter((target) => target >= 0);
      placed += targets.length;
      if (targets.length === 0) continue;
      if (isPlain(term))
        this.plain.push({ position: targets[0], values: values[term.numbers[0]], shift: centre[term.start] });
      else this.others.push({ term, first: targets[0], last: targets[targets.length - 1] });
    }
    this.ownsRow = placed === stride;
  }

  write(from: number, to: number, out: Float64Array): void {
    const { stride } = this.placement;
    const isCleared = this.ownsRow && to - from >= 64;
    if (isCleared) interleave(this.plain, from, to, out, stride);
    else
      for (const { position, values, shift } of this.plain)
        for (let row = from, at = position; row < to; row++, at += stride) out[at] = values ? values[row] - shift : 1;
    for (const { term, first, last } of this.others) this.writeTerm(term, first, isCleared ? -1 : last, from, to, out);
  }

  /** Zeroes the positions `first..last` of each row before writing. A `last` of -1 means that they are zero already. */
  private writeTerm(term: TermLayout, first: number, last: number, from: number, to: number, out: Float64Array): void {
    const { start, width, numbers, factors, learnt } = term;
    const { values } = this;
    const { place, centre, stride } = this.placement;
    const basis = learnt && kindOf(learnt).row(learnt.state);
    const products = term.bases && basisProducts(term.bases, values);
    for (let row = from, at = 0; row < to; row++, at += stride) {
      for (let j = first; j <= last; j++) out[at + j] = 0;
      if (basis) {
        basis.at(values[learnt.variable][row]);
        for (let i = 0, j = basis.first; i < basis.values.length; i++, j++)
          if (j >= 0 && j < width && place[start + j] >= 0) out[at + place[start + j]] = basis.values[i];
        continue;
      }
      let column = start;
      for (let k = 0; k < factors.length && column >= 0; k++) {
        const level = values[factors[k].variable][row] - factors[k].skip;
        column = level < 0 ? -1 : column + level * factors[k].stride;
      }
      if (column < 0 || (!products && place[column] < 0)) continue;
      let value = 1;
      for (let k = 0; k < numbers.length; k++) value *= values[numbers[k]][row];
      if (!products) {
        out[at + place[column]] = value - centre[column];
        continue;
      }
      const multipliers = products.at(row);
      for (let i = 0; i < multipliers.length; i++) {
        const target = place[column + products.offsets[i]];
        if (target >= 0) out[at + target] = value * multipliers[i];
      }
    }
  }
}
