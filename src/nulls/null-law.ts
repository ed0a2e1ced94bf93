import { Deletion } from "../deletion/deletion.js";
import { Unit } from "../deletion/units.js";
import type { Fitted } from "../models/fit-model.js";
import type { Fit, Scorer } from "../models/model.js";
import type { Design } from "../terms/design.js";

/**
 * A screen spares typical units the work of a p-value. Any unit that it passes over has a p-value above its level.
 * The narrow screen passes over more units, and is enough unless very many are to be flagged.
 */
export const SCREEN_LEVELS = { wide: 0.05, narrow: 0.008 } as const;
export type ScreenWidth = keyof typeof SCREEN_LEVELS;

/**
 * A distance below which a unit's p-value is above a screen's level. `sum` and `squares` are lower bounds on the sum
 * and the sum of squares of the unit's weights ν, so the result must not fall as they grow.
 */
export type ScreenBound = (width: ScreenWidth, sum: number, squares: number, responses: number) => number;

const DEVIATIONS = { wide: 1.5, narrow: 2.4 };

/**
 * The mean plus a few standard deviations. So near its mean, a weighted sum of χ² terms has a heavier upper tail than a
 * normal law, whose tail there is already above the screen's level.
 */
export const chiSquareBound: ScreenBound = (width, sum, squares, responses) =>
  responses * sum + DEVIATIONS[width] * Math.sqrt(2 * responses * squares);

/**
 * The same for a sum of at most `terms` χ² terms over a variance estimate on `df` degrees of freedom, of which they are
 * a part. That narrows the law. Null if the estimate is so rough that the law is no longer skewed to the right.
 */
export function studentisedBound(df: number, terms: number): ScreenBound | null {
  if (df > 1000) return chiSquareBound;
  if (df < Math.max(30, 6 * terms)) return null;
  const narrowing = (df - terms) / (df + 2);
  return (width, sum, squares, responses) => chiSquareBound(width, sum, narrowing * squares, responses);
}

/** The distribution of a unit's distance when nothing is wrong with the unit. */
export interface NullLaw {
  /**
   * The mean and variance of the distance; call `deletion.weigh` first. A law that tests a distance other than Cook's
   * also returns that distance.
   */
  moments(deletion: Deletion, unit: Unit): [mean: number, variance: number, distance?: number];
  /** The p-value: the chance of a distance at least as large as the unit's. */
  tail(deletion: Deletion, unit: Unit): number;
  /** Null if the law has no safe bound, so that every unit needs a p-value. */
  screenBound: ScreenBound | null;
}

/** What a law is made from, on whichever thread judges the units. */
export interface NullInput<Calibration, State, UnitScorer> {
  calibration: Calibration;
  fit: Fit<State>;
  design: Design;
  /** The scorer that has the unit in focus whenever the law is asked about it. */
  scorer: UnitScorer;
  /** What the distance is taken on, as rows in the design's basis; null for all coefficients. */
  contrasts: Float64Array | null;
  seed: number;
}

/**
 * Makes the null law for the fits that it suits: `calibrate` runs once for a fit, and `open` wherever units are judged.
 */
export interface NullMethod<Calibration, State = unknown, UnitScorer extends Scorer = Scorer> {
  suits(fit: Fit): boolean;
  /** Learns what the law needs beyond the fit, by passes over the data. The result is plain data. */
  calibrate(fitted: Fitted & { fit: Fit<State> }): Calibration | Promise<Calibration>;
  open(input: NullInput<Calibration, State, UnitScorer>): NullLaw;
}
