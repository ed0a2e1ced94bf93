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

/** This near its mean, a weighted sum of χ² terms has a longer upper tail than a normal law, whose tail is the level. */
export const chiSquareBound: ScreenBound = (width, sum, squares, responses) =>
  responses * sum + DEVIATIONS[width] * Math.sqrt(2 * responses * squares);

/** The distribution of a unit's distance when nothing is wrong with the unit. */
export interface NullLaw {
  /** Its mean and variance, once the deletion is weighed; and the distance, if the law is that of another than Cook's. */
  moments(deletion: Deletion, unit: Unit): [mean: number, variance: number, distance?: number];
  /** The upper tail. */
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

/** One way to say what is normal. */
export interface NullMethod<Calibration, State = unknown, UnitScorer extends Scorer = Scorer> {
  suits(fit: Fit): boolean;
  /** Learns what the law needs beyond the fit, by passes over the data. The result is plain data. */
  calibrate(fitted: Fitted & { fit: Fit<State> }): Calibration | Promise<Calibration>;
  open(input: NullInput<Calibration, State, UnitScorer>): NullLaw;
}
