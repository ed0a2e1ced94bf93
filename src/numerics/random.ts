/** The sfc32 generator. Seeding it from a unit's key makes that unit's draws the same on any thread and in any order. */
export class Random {
  private a = 0x9e3779b9 | 0;
  private b = 0x243f6a88;
  private c = 0;
  private d = 1;

  constructor(seed: number, key: string) {
    const text = `${seed}:${key}`;
    for (let i = 0; i < text.length + 12; i++) {
      if (i < text.length) this.b ^= Math.imul(text.charCodeAt(i), 0x85ebca6b);
      this.uniform();
    }
  }

  /** In (0, 1). */
  uniform(): number {
    const t = (this.a + this.b + this.d) | 0;
    this.d = (this.d + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + t) | 0;
    return ((t >>> 0) + 0.5) / 4294967296;
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** Of scale 1, by Marsaglia and Tsang's method. */
  gamma(shape: number): number {
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    for (;;) {
      const z = this.normal();
      const v = (1 + z / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(this.uniform()) < 0.5 * z * z + d * (1 - v + Math.log(v))) return d * v;
    }
  }

  /** A large one is split at an order statistic, which is beta. */
  binomial(trials: number, probability: number): number {
    if (trials > 16) {
      const rank = (trials >> 1) + 1;
      const below = this.gamma(rank);
      const split = below / (below + this.gamma(trials + 1 - rank));
      return split < probability
        ? rank + this.binomial(trials - rank, (probability - split) / (1 - split))
        : this.binomial(rank - 1, probability / split);
    }
    let count = 0;
    for (let i = 0; i < trials; i++) if (this.uniform() < probability) count++;
    return count;
  }

  /** A large one is split at an arrival time, which is gamma. */
  poisson(mean: number): number {
    if (mean > 16) {
      const rank = Math.floor(0.875 * mean);
      const time = this.gamma(rank);
      return time < mean ? rank + this.poisson(mean - time) : this.binomial(rank - 1, mean / time);
    }
    let count = 0;
    for (let left = Math.exp(mean) * this.uniform(); left > 1; left *= this.uniform()) count++;
    return count;
  }
}
