/** The share of its credit that the rule spends on each test. */
const SPENT = 0.01;

/**
 * Alpha-investing with an income: each test gets α / horizon, and each alarm earns α more, to be spent on later
 * tests. The levels of T tests with R alarms thus add up to at most α(T / horizon + R), which bounds the expected
 * number of false alarms. Without the income a quiet spell would take the level, and all power, to zero.
 */
export class OnlineRule {
  constructor(
    private readonly alpha: number,
    private readonly horizon: number,
    /** Alarms whose earnings are not yet spent. */
    public credit = 0,
  ) {}

  test(pValue: number): { level: number; flagged: boolean } {
    const level = this.alpha * Math.min(1, 1 / this.horizon + SPENT * this.credit);
    const flagged = pValue <= level;
    this.credit = (1 - SPENT) * this.credit + Number(flagged);
    return { level, flagged };
  }
}
