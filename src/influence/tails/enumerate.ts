import { dot } from "../../numerics/dense.js";
import type { Mixture } from "./mixture.js";

/** The outcomes of up to this many last rows are tabled once, and gone through in a flat loop. */
const TABLED = 6;

/** |z|² and the probability for each outcome of the rows from `first` on. Bit i of its position is row first + i. */
function tableOf(gram: Float64Array, means: Float64Array, first: number): [Float64Array, Float64Array] {
  const rows = means.length;
  const [lengths, chances] = [new Float64Array(2 ** (rows - first)), new Float64Array(2 ** (rows - first)).fill(1)];
  const values = new Float64Array(rows);
  for (let bits = 0; bits < lengths.length; bits++)
    for (let i = rows - 1; i >= first; i--) {
      const y = (bits >> (i - first)) & 1;
      const value = (values[i] = y - means[i]);
      chances[bits] *= y === 1 ? means[i] : 1 - means[i];
      lengths[bits] += value * (2 * dot(gram, i * rows + i, values, i, rows - i) - value * gram[i * rows + i]);
    }
  return [lengths, chances];
}

/**
 * P(|z|² ≥ t) over every outcome of some independent binary rows. The walk takes the longest rows first, keeps z's
 * product with each row that is still to come instead of z itself, and leaves a branch once no outcome of those rows
 * can take it across t.
 */
export function enumeratedTail({ k, rows, vectors, laws }: Mixture, t: number): number {
  const product = (i: number, j: number): number => dot(vectors, i * k, vectors, j * k, k);
  const steps = Array.from(
    { length: rows },
    (_, i) => Math.max(laws[i].mean, 1 - laws[i].mean) * Math.sqrt(product(i, i)),
  );
  const order = [...steps.keys()].sort((a, b) => steps[b] - steps[a]);
  const means = Float64Array.from(order, (row) => laws[row].mean);
  const gram = new Float64Array(rows * rows);
  const reach = new Float64Array(rows + 1);
  for (let i = rows - 1; i >= 0; i--) {
    for (let j = i; j < rows; j++) gram[i * rows + j] = product(order[i], order[j]);
    reach[i] = reach[i + 1] + steps[order[i]];
  }
  const radius = Math.sqrt(t);
  const first = rows - Math.min(TABLED, rows >> 1);
  const [lengths, chances] = tableOf(gram, means, first);
  const products = new Float64Array((rows + 1) * rows);
  const partial = new Float64Array(lengths.length);

  function fromTable(length: number): number {
    partial[0] = length - 2 * dot(means, first, products, first * rows + first, rows - first);
    for (let row = first, size = 1; row < rows; row++, size *= 2)
      for (let i = 0, step = 2 * products[first * rows + row]; i < size; i++) partial[size + i] = partial[i] + step;
    let tail = 0;
    for (let i = 0; i < lengths.length; i++) tail += chances[i] * Number(partial[i] + lengths[i] >= t);
    return tail;
  }

  function from(row: number, length: number): number {
    const gap = Math.sqrt(Math.max(0, length)) - radius;
    if (Math.abs(gap) > reach[row]) return Number(gap > 0);
    if (row === first) return fromTable(length);
    const at = row * rows;
    let tail = 0;
    for (let y = 0; y <= 1; y++) {
      const value = y - means[row];
      for (let j = row + 1; j < rows; j++) products[at + rows + j] = products[at + j] + value * gram[at + j];
      const next = length + value * (2 * products[at + row] + value * gram[at + row]);
      tail += (y === 1 ? means[row] : 1 - means[row]) * from(row + 1, next);
    }
    return tail;
  }
  return from(0, 0);
}
