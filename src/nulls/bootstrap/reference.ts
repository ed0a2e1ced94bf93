/** The median absolute deviation times this is the standard deviation of a normal law. */
const NORMAL_MAD = 1.4826;

function median(sorted: Float64Array): number {
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Draws of a unit's Cook's distance under the model, and the two ways to standardise by them. */
export class Reference {
  readonly draws: Float64Array;
  readonly mean: number;
  readonly deviation: number;
  readonly median: number;
  readonly mstd: number;

  /** A draw that is NaN, as when a refit fails, is left out. */
  constructor(draws: Float64Array) {
    const sorted = (this.draws = draws.filter((value) => !Number.isNaN(value)).sort());
    const mean = (this.mean = sorted.reduce((sum, value) => sum + value, 0) / sorted.length);
    this.deviation = Math.sqrt(sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (sorted.length - 1));
    const middle = (this.median = median(sorted));
    this.mstd = NORMAL_MAD * median(sorted.map((value) => Math.abs(value - middle)).sort());
  }

  /**
   * Standardises a distance by the draws' mean and deviation, or by their median and `mstd`, the scaled median absolute
   * deviation. NaN if the draws have no spread.
   */
  scaled(cook: number, byMedian: boolean): number {
    const [centre, spread] = byMedian ? [this.median, this.mstd] : [this.mean, this.deviation];
    return spread > 1e-9 * centre ? (cook - centre) / spread : NaN;
  }

  /** The share of draws that are no larger. */
  below(cook: number): number {
    return this.draws.reduce((count, value) => count + Number(value <= cook * (1 + 1e-9)), 0) / this.draws.length;
  }
}

/** Scaled draws of all units are pooled as counts in bins that are even in asinh, so memory does not grow with them. */
export const POOL_BINS = 4096;
const BINS_A_UNIT = 256;

const placeOf = (scaled: number): number =>
  Math.min(POOL_BINS - 1e-6, Math.max(0, (Math.asinh(scaled) + 4) * BINS_A_UNIT));

export function addToPool(pool: Float64Array, reference: Reference, byMedian: boolean): void {
  for (const draw of reference.draws) {
    const scaled = reference.scaled(draw, byMedian);
    if (!Number.isNaN(scaled)) pool[Math.floor(placeOf(scaled))]++;
  }
}

/** The share of pooled draws that are no larger than a scaled distance. */
export function poolShare(pool: Float64Array): (scaled: number) => number {
  const before = new Float64Array(POOL_BINS + 1);
  for (let bin = 0; bin < POOL_BINS; bin++) before[bin + 1] = before[bin] + pool[bin];
  return (scaled) => {
    const place = placeOf(scaled);
    return Number.isNaN(place)
      ? NaN
      : (before[Math.floor(place)] + (place % 1) * pool[Math.floor(place)]) / before[POOL_BINS];
  };
}
