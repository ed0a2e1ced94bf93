import { interleave, type PlacedColumn } from "../numerics/simd/rows.js";
import type { Layout, TermLayout } from "./layout.js";
import { kindOf } from "./registry.js";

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

const isPlain = ({ numbers, factors, learnt }: TermLayout): boolean =>
  !learnt && factors.length === 0 && numbers.length <= 1;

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
      if (column < 0 || place[column] < 0) continue;
      let value = 1;
      for (let k = 0; k < numbers.length; k++) value *= values[numbers[k]][row];
      out[at + place[column]] = value - centre[column];
    }
  }
}
