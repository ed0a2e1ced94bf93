import { dot } from "../../numerics/dense.js";
import type { Mixture } from "./mixture.js";

/**
 * P(|z|² ≥ t) over every outcome of some independent binary rows. The walk keeps z's product with each row that is
 * still to come instead of z itself, and leaves a branch once no outcome of those rows can take it across t.
 */
export function enumeratedTail({ k, rows, vectors, laws }: Mixture, t: number): number {
  const gram = new Float64Array(rows * rows);
  const means = Float64Array.from({ length: rows }, (_, row) => laws[row].mean);
  const reach = new Float64Array(rows + 1);
  for (let i = rows - 1; i >= 0; i--) {
    for (let j = i; j < rows; j++) gram[i * rows + j] = dot(vectors, i * k, vectors, j * k, k);
    reach[i] = reach[i + 1] + Math.max(means[i], 1 - means[i]) * Math.sqrt(gram[i * rows + i]);
  }
  const radius = Math.sqrt(t);
  const surelyOver = reach.map((most) => (radius + most) ** 2);
  const surelyUnder = reach.map((most) => (most < radius ? (radius - most) ** 2 : -1));
  const products = new Float64Array(rows * rows);

  function from(row: number, length: number): number {
    const at = row * rows;
    let tail = 0;
    for (let y = 0; y <= 1; y++) {
      const value = y - means[row];
      const probability = y === 1 ? means[row] : 1 - means[row];
      const next = length + value * (2 * products[at + row] + value * gram[at + row]);
      if (row === rows - 1 ? next >= t : next >= surelyOver[row + 1]) tail += probability;
      else if (row < rows - 1 && next >= surelyUnder[row + 1]) {
        for (let j = row + 1; j < rows; j++) products[at + rows + j] = products[at + j] + value * gram[at + j];
        tail += probability * from(row + 1, next);
      }
    }
    return tail;
  }
  return from(0, 0);
}
