import { borrowedOn, type SeriesFit } from "./fit.js";
import type { Series, Standard } from "./series.js";
import type { SpreadPrior } from "./spread.js";
import {
  BORROWED_PERIODS,
  HABITUAL_CHANGE,
  HOLIDAY_CHANGE,
  MOST_CAUTION,
  NOTABLE_CHANGE,
  SMALL_COUNT,
  TAIL_ALLOWANCE,
  TRIVIAL_CHANGE,
} from "./thresholds.js";

/** How far one series may stray before it is a finding. Shifts and limits are in the units of its fit's `y`. */
export class Limits implements SpreadPrior {
  readonly bound: number;
  readonly borrowed: number;
  readonly hasPeers: boolean;
  readonly least: number;
  /** The share of Poisson's noise that the series has at least: 1 for counts, less for steadier whole numbers. */
  private readonly poissonShare: number;

  constructor(
    private readonly series: Series,
    private readonly fit: SeriesFit,
    private readonly standard: Standard,
  ) {
    const { scale, spread, character, y } = fit;
    // The first term by which a quantile of Student's law exceeds the normal one. Medians halve the degrees of freedom.
    const freedom = y.reduce((count, value) => count + Number(value === value), BORROWED_PERIODS) / 2;
    const caution = Math.min(MOST_CAUTION, 1 + (standard.bound ** 2 + 1) / (4 * freedom));
    this.bound = standard.bound * Math.max(TAIL_ALLOWANCE, caution);
    const borrowed = borrowedOn(series, character, scale);
    this.hasPeers = series.shared !== undefined;
    this.least = (TRIVIAL_CHANGE * scale.unit) / this.bound / spread;
    this.borrowed = Math.max(this.least, borrowed / spread);
    const { size, step } = character;
    // Counts that are mostly 0, 1 or 2 cannot show that they are steadier than Poisson's.
    const overPoisson = spread / scale.slope(size) / Math.sqrt(size * step);
    this.poissonShare = step === 0 || character.sign < 1 ? 0 : size < 3 * step ? 1 : Math.min(1, 2 * overPoisson);
  }

  /** A value of `y` as stored. */
  stored(period: number, y: number): number {
    const { scale, offset, spread } = this.fit;
    return scale.back(offset[period] + spread * y);
  }

  /** The standard error that a period's value has from its own rows. */
  ownError(period: number): number {
    const { errors, values } = this.series;
    const { scale, spread, character } = this.fit;
    return errors
      ? (errors[period] * scale.slope(Math.max(Math.abs(values[period]), character.size))) / spread || 0
      : 0;
  }

  /** Whether a shift from an expected `y` is small enough to be a habit of the series. */
  isModerate(period: number, expected: number, shift: number): boolean {
    const { scale, spread, character } = this.fit;
    if (scale.isLog) return Math.abs(shift) * spread < HABITUAL_CHANGE;
    const size = Math.max(Math.abs(this.stored(period, expected)), SMALL_COUNT * character.step);
    return Math.abs(shift) * spread < (Math.exp(HABITUAL_CHANGE * Math.sign(shift)) - 1) * Math.sign(shift) * size;
  }

  /**
   * The smallest shift from an expected `y` that is a finding on one side, if such a shift has this standard error.
   * `periods` is about how many periods the shift is measured from.
   */
  at(period: number, expected: number, side: number, error: number, periods = 1): number {
    const { series, fit, standard, poissonShare } = this;
    const { scale, spread, character } = fit;
    const value = this.stored(period, expected);
    const perChange = series.isSigned ? 0 : (Math.abs(value) * scale.slope(value)) / spread;
    const distanceTo = (other: number): number => Math.abs(scale.forward(other) - scale.forward(value)) / spread;

    const byNoise = this.bound * error;
    const notable = Math.min(NOTABLE_CHANGE, standard.minChange ?? 1) * perChange;
    const limits = [
      byNoise,
      Math.cbrt(byNoise * byNoise * notable),
      (standard.bound * this.ownError(period)) / Math.sqrt(periods),
      Math.min(TRIVIAL_CHANGE, standard.minChange ?? 1) * perChange,
      1.5 * character.step * (scale.slope(value) / spread),
    ];
    if (poissonShare > 0) {
      // The square root of a count has a standard deviation of a half (Anscombe 1948).
      const root = Math.sqrt(Math.max(0, value) / character.step + 3 / 8);
      const edge = root + (side * poissonShare * standard.bound) / 2 / Math.sqrt(periods);
      limits.push(distanceTo((edge * Math.abs(edge) - 3 / 8) * character.step));
    }
    if (series.isUnusual?.[period]) limits.push(scale.isLog ? HOLIDAY_CHANGE / spread : this.holidayReach(value, side));
    return Math.max(...limits);
  }

  private holidayReach(value: number, side: number): number {
    const { scale, spread, character } = this.fit;
    const size = character.sign === 0 ? scale.unit : Math.abs(value);
    const way = character.sign === 0 ? 1 : side * character.sign;
    return (size * Math.abs(Math.exp(way * HOLIDAY_CHANGE) - 1)) / spread;
  }
}
