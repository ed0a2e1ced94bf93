// The Kalman filter and disturbance smoother of one series (Durbin and Koopman 2012, sections 4.3 and 4.5).
//
//   y(t) = level(t) + Σ rhythms(t) + noise(t),   level(t) = level(t - 1) + slope(t - 1) + a random step
//
// The state has m entries: the level, the slope, and then each rhythm's effects, which are random walks too.
// V is the covariance of the T values that this implies. It is never formed.

/** A cycle of effects, such as the seven days of a week. A period takes one effect, or lies between two. */
export interface Rhythm {
  effects: number;
  /** By period: its effect, or -1 for none; the next one; and the next one's weight. */
  first: Int32Array;
  second: Int32Array;
  weight: Float64Array;
}

/** The variance that something has at the start, and what each period adds. */
export interface Wander {
  prior: number;
  step: number;
}

export interface StateModel {
  /** By period: the variance of the noise, and of the level's step into it. The first step is the level's prior. */
  noise: Float64Array;
  levelSteps: Float64Array;
  slope: Wander;
  rhythms: (Wander & { rhythm: Rhythm })[];
}

const LEVEL = 0;
const SLOPE = 1;

/** All that does not depend on the values, so that series with one model can share it. It takes O(T m²). */
export class Filter {
  readonly periods: number;
  /** log |V|. */
  readonly logDeterminant: number;
  /** By period: a'V⁻¹a, where a marks that period alone; and where it marks all from there on. */
  readonly spikeInformation: Float64Array;
  readonly stepInformation: Float64Array;
  private readonly m: number;
  /** The observation's loadings on the state are sparse: `width` pairs of a place and a weight for each period. */
  private readonly width: number;
  private readonly places: Int32Array;
  private readonly weights: Float64Array;
  /** T × m gains, and the inverse variances of the forecast errors. */
  private readonly gains: Float64Array;
  private readonly precisions: Float64Array;

  constructor(model: StateModel) {
    const T = (this.periods = model.noise.length);
    const width = (this.width = 1 + 2 * model.rhythms.length);
    [this.places, this.weights] = [new Int32Array(T * width), new Float64Array(T * width)];
    for (let t = 0; t < T; t++) this.weights[t * width] = 1;
    let m = 2;
    model.rhythms.forEach(({ rhythm: { effects, first, second, weight } }, r) => {
      for (let t = 0, at = 1 + 2 * r; t < T; t++, at += width) {
        if (first[t] < 0) continue;
        this.places[at] = m + first[t];
        this.places[at + 1] = m + second[t];
        this.weights[at] = 1 - weight[t];
        this.weights[at + 1] = weight[t];
      }
      m += effects;
    });
    this.m = m;
    [this.gains, this.precisions] = [new Float64Array(T * m), new Float64Array(T)];
    [this.spikeInformation, this.stepInformation] = [new Float64Array(T), new Float64Array(T)];
    this.logDeterminant = this.forward(model);
    this.backward();
  }

  get bytes(): number {
    return this.gains.byteLength + 2 * this.weights.byteLength + 3 * this.precisions.byteLength;
  }

  /** V⁻¹y, in O(T m). */
  solve(y: Float64Array): Float64Array {
    const { periods, m, width, places, weights, gains, precisions } = this;
    const [u, state] = [new Float64Array(periods), new Float64Array(m)];
    for (let t = 0; t < periods; t++) {
      let error = y[t];
      for (let at = t * width, end = at + width; at < end; at++) error -= weights[at] * state[places[at]];
      for (let i = 0, at = t * m; i < m; i++, at++) state[i] += gains[at] * error;
      state[LEVEL] += state[SLOPE];
      u[t] = error * precisions[t];
    }
    const r = state.fill(0);
    for (let t = periods - 1; t >= 0; t--) {
      r[SLOPE] += r[LEVEL];
      let value = u[t];
      for (let i = 0, at = t * m; i < m; i++, at++) value -= gains[at] * r[i];
      for (let at = t * width, end = at + width; at < end; at++) r[places[at]] += weights[at] * value;
      u[t] = value;
    }
    return u;
  }

  private forward({ noise, levelSteps, slope, rhythms }: StateModel): number {
    const { periods, m, width, places, weights, gains, precisions } = this;
    const wanders = [slope, ...rhythms.flatMap((each) => Array<Wander>(each.rhythm.effects).fill(each))];
    const steps = Float64Array.from([0, ...wanders.map(({ step }) => step)]);
    const [P, M] = [new Float64Array(m * m), new Float64Array(m)];
    wanders.forEach(({ prior }, i) => (P[(i + 1) * (m + 1)] = prior));
    let logDeterminant = 0;
    for (let t = 0; t < periods; t++) {
      P[0] += levelSteps[t];
      M.fill(0);
      for (let at = t * width, end = at + width; at < end; at++)
        for (let i = 0, row = places[at] * m, weight = weights[at]; weight !== 0 && i < m; i++)
          M[i] += weight * P[row + i];
      let F = noise[t];
      for (let at = t * width, end = at + width; at < end; at++) F += weights[at] * M[places[at]];
      const precision = (precisions[t] = 1 / F);
      logDeterminant += Math.log(F);
      for (let i = 0; i < m; i++) {
        gains[t * m + i] = M[i] * precision;
        // In this order the product is the same for (i, j) and (j, i), so P stays symmetric.
        for (let j = 0, row = i * m, own = M[i]; j < m; j++) P[row + j] -= own * M[j] * precision;
      }
      for (let j = 0; j < m; j++) P[LEVEL * m + j] += P[SLOPE * m + j];
      for (let i = 0; i < m; i++) P[i * m + LEVEL] += P[i * m + SLOPE];
      for (let i = 1; i < m; i++) P[i * (m + 1)] += steps[i];
    }
    return logDeterminant;
  }

  /** De Jong and Penzer (1998), section 4: N(t) gives the information on every spike and step in one pass. */
  private backward(): void {
    const { periods, m, width, places, weights, gains, precisions } = this;
    const [N, NK] = [new Float64Array(m * m), new Float64Array(m)];
    for (let t = periods - 1; t >= 0; t--) {
      for (let j = 0; j < m; j++) N[SLOPE * m + j] += N[LEVEL * m + j];
      for (let i = 0; i < m; i++) N[i * m + SLOPE] += N[i * m + LEVEL];
      let d = precisions[t];
      for (let i = 0; i < m; i++) {
        let sum = 0;
        for (let j = 0, row = i * m, at = t * m; j < m; j++) sum += N[row + j] * gains[at + j];
        NK[i] = sum;
        d += sum * gains[t * m + i];
      }
      const [from, to] = [t * width, (t + 1) * width];
      for (let at = from; at < to; at++) {
        const place = places[at];
        const weight = weights[at];
        if (weight === 0) continue;
        for (let j = 0; j < m; j++) N[place * m + j] -= weight * NK[j];
        for (let i = 0; i < m; i++) N[i * m + place] -= weight * NK[i];
        for (let other = from; other < to; other++) N[place * m + places[other]] += weight * weights[other] * d;
      }
      this.spikeInformation[t] = d;
      this.stepInformation[t] = N[0];
    }
  }
}
