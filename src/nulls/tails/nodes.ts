import { gammaTail } from "../../numerics/special.js";
import { countProbability, type RowLaw } from "./row-law.js";

const MOST_NODES = 400;
const NEGLIGIBLE = 1e-17;
/** Larger counts are taken as amounts: rounding spoils their probabilities, and at last swallows a step between them. */
const LARGEST_COUNTED = 1e12;

interface Table {
  values: Float64Array;
  probabilities: Float64Array;
}

const gammaTables = new Map<number, Table>();

/** A gamma law of mean 0 and variance 1, cut into cells of equal width in the cube root. A cell's value is its mean. */
function gammaTable(exactShape: number): Table {
  // Rounding down makes the tail a little heavier, never lighter.
  const rank = Math.floor(64 * Math.log(Math.min(exactShape, 1e6)));
  const found = gammaTables.get(rank);
  if (found) return found;
  const [shape, cells] = [Math.exp(rank / 64), 72];
  const [low, high] = [
    Math.cbrt(Math.max(0, shape - 8.5 * Math.sqrt(shape))),
    Math.cbrt(shape + 8.5 * Math.sqrt(shape) + 38),
  ];
  const mass = (of: number, cell: number): number => {
    const [from, to] = [cell, cell + 1].map((edge) => (low + ((high - low) * edge) / cells) ** 3);
    return Math.abs(gammaTail(of, to, from > of) - gammaTail(of, from, from > of));
  };
  const probabilities = Float64Array.from({ length: cells }, (_, cell) => mass(shape, cell));
  const centred = probabilities.map((probability, cell) =>
    probability > 0 ? (shape * mass(shape + 1, cell)) / probability - shape : 0,
  );
  const deviation = Math.sqrt(centred.reduce((sum, value, cell) => sum + probabilities[cell] * value * value, 0));
  const table = { values: centred.map((value) => value / deviation), probabilities };
  gammaTables.set(rank, table);
  return table;
}

/** A row's law as a list of outcomes, less their mean, out to a probability of 1e-17. Small counts are exact. */
export class Nodes {
  readonly values = new Float64Array(MOST_NODES);
  readonly probabilities = new Float64Array(MOST_NODES);
  count = 0;

  of(law: RowLaw): void {
    const { kind, mean, variance, trials } = law;
    const { values, probabilities } = this;
    const deviation = Math.sqrt(variance);
    if (kind !== "count" || Math.min(mean, variance) > LARGEST_COUNTED) {
      const table = gammaTable(kind === "normal" ? Infinity : (mean * mean) / variance);
      this.count = table.values.length;
      probabilities.set(table.probabilities);
      for (let i = 0; i < this.count; i++) values[i] = table.values[i] * deviation;
      return;
    }
    if (trials === 1) {
      this.count = 2;
      values[0] = -mean;
      values[1] = probabilities[0] = 1 - mean;
      probabilities[1] = mean;
      return;
    }
    const logProbability = countProbability(law);
    let count = 0;
    let total = 0;
    for (let k = Math.max(0, Math.floor(mean - 9 * deviation - 30)); k <= trials && count < MOST_NODES;) {
      const width = Math.max(1, Math.floor(Math.min(k / 8, (trials - k) / 8, deviation / 4 + Math.abs(k - mean) / 24)));
      const middle = k + (width - 1) / 2;
      const probability = Math.exp(logProbability(middle)) * width;
      k += width;
      if (probability >= NEGLIGIBLE) {
        values[count] = middle - mean;
        total += probabilities[count++] = probability;
      } else if (k > mean + 1) break;
    }
    for (let i = 0; i < count; i++) probabilities[i] /= total;
    this.count = count;
  }
}
