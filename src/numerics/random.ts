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
}
