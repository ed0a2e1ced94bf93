import type { Filter } from "./filter.js";

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let t = 0; t < a.length; t++) sum += a[t] * b[t];
  return sum;
}

/**
 * What deleting any one period of a series, or freeing its level from any period on, would find. With u = V⁻¹y and an
 * indicator a, the shift is a'u / a'V⁻¹a and its variance 1 / a'V⁻¹a. Each regressor or fault that is taken out
 * updates V⁻¹ by rank one (Sherman and Morrison), in time proportional to the periods.
 */
export class Deletion {
  /** a'u and a'V⁻¹a, by period: for that period alone, and for all from it on. */
  readonly spikeScore: Float64Array;
  readonly spikeInformation: Float64Array;
  readonly stepScore: Float64Array;
  readonly stepInformation: Float64Array;
  /** y'V⁻¹y and log |V|, which make the likelihood. */
  squares: number;
  logDeterminant: number;
  /** V⁻¹ is the filter's, less the sum of w w' / pivot over these. */
  private readonly updates: { w: Float64Array; pivot: number }[] = [];

  constructor(
    private readonly filter: Filter,
    y: Float64Array,
  ) {
    const u = (this.spikeScore = filter.solve(y));
    this.stepScore = new Float64Array(u.length);
    for (let t = u.length - 1, sum = 0; t >= 0; t--) this.stepScore[t] = sum += u[t];
    this.spikeInformation = filter.spikeInformation.slice();
    this.stepInformation = filter.stepInformation.slice();
    this.squares = dot(y, u);
    this.logDeterminant = filter.logDeterminant;
  }

  /** Allows for a multiple of x, whose coefficient has this prior variance. Returns the coefficient. */
  absorb(x: Float64Array, priorVariance = Infinity): number {
    const { spikeScore, spikeInformation, stepScore, stepInformation } = this;
    const w = this.filter.solve(x);
    for (const earlier of this.updates) {
      const share = dot(earlier.w, x) / earlier.pivot;
      for (let t = 0; t < w.length; t++) w[t] -= share * earlier.w[t];
    }
    const pivot = dot(x, w) + 1 / priorVariance;
    if (!(pivot > 0)) return 0;
    const coefficient = dot(x, spikeScore) / pivot;
    for (let t = w.length - 1, sum = 0; t >= 0; t--) {
      sum += w[t];
      spikeScore[t] -= w[t] * coefficient;
      stepScore[t] -= sum * coefficient;
      spikeInformation[t] -= (w[t] * w[t]) / pivot;
      stepInformation[t] -= (sum * sum) / pivot;
    }
    this.squares -= coefficient * coefficient * pivot;
    this.logDeterminant += Math.log(priorVariance === Infinity ? pivot : pivot * priorVariance);
    this.updates.push({ w, pivot });
    return coefficient;
  }

  /** Deletes one period. Returns its shift. */
  takeOutSpike(period: number): number {
    return this.absorb(new Float64Array(this.filter.periods).fill(1, period, period + 1));
  }

  /** Gives the periods from this one on a level of their own. Returns their shift. */
  takeOutStep(period: number): number {
    return this.absorb(new Float64Array(this.filter.periods).fill(1, period));
  }
}
