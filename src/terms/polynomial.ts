import { badFormula } from "../formula/expand.js";
import type { BasisKind } from "./learnt-term.js";

/** Column k is ((x - centres[k]) · column k-1 - norms[k-1] · column k-2) / norms[k], after the constant `first`. */
interface Recurrence {
  first: number;
  centres: number[];
  norms: number[];
  isRaw: boolean;
}

function row({ first, centres, norms, isRaw }: Recurrence): (x: number, out: Float64Array) => void {
  return (x, out) => {
    for (let k = 0, last = first, before = 0; k < centres.length; k++) {
      out[k] = ((x - centres[k]) * last - (k > 0 && !isRaw ? norms[k - 1] * before : 0)) / norms[k];
      before = last;
      last = out[k];
    }
  };
}

/** poly(x, 3): polynomials that are orthonormal over the rows, by Stieltjes's procedure, with two passes a degree. */
export const polynomial: BasisKind<Recurrence> = {
  learn(facts, { degree: given, raw }) {
    const degree = Number(given?.[0] ?? 1);
    if (raw?.[0])
      return { first: 1, centres: Array<number>(degree).fill(0), norms: Array<number>(degree).fill(1), isRaw: true };
    if (!facts.hasDistinct(degree + 1))
      throw badFormula(`${facts.label} needs at least ${degree + 1} distinct values. Lower the degree.`);
    const { mean, count } = facts.moments;
    const state: Recurrence = { first: 1 / Math.sqrt(count), centres: [], norms: [], isRaw: false };
    const [at, columns] = [row(state), new Float64Array(degree)];
    const square = (x: number, k: number): number => (at(x, columns), columns[k] ** 2);
    for (let k = 0; k < degree; k++) {
      state.centres.push(k === 0 ? mean : mean + facts.sum((x) => (x - mean) * square(x, k - 1)));
      state.norms.push(1);
      state.norms[k] = Math.sqrt(facts.sum((x) => square(x, k)));
    }
    return state;
  },
  width: ({ centres }) => centres.length,
  row,
  magnitude: ({ first }) => first,
};
