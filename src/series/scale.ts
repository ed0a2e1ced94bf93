import { medianOf, presentOf, selectRank, sizesOf } from "../numerics/order.js";
import { asinh } from "../numerics/special.js";
import { LOG_FLOOR, ONE_SIGN } from "./thresholds.js";

/** The scale on which a series is modelled: its logarithm, or the values as they are. */
export interface Scale {
  isLog: boolean;
  forward(value: number): number;
  back(scaled: number): number;
  /** The derivative of `forward`. */
  slope(value: number): number;
  /** How far a typical value moves on this scale when its logarithm moves by 1. */
  unit: number;
}

/** What a series' values are like, whatever their order. */
export interface Character {
  /** The lower median of their sizes, and the lower quartile of those that are not zero. */
  size: number;
  low: number;
  /** 1 or -1 if they keep to one side of zero, else 0. */
  sign: number;
  /** For whole numbers, the step between them: 1, or 100 if they are rounded to hundreds. Else 0. */
  step: number;
}

/** It takes this many different values to show that they are rounded, and not round by chance. */
const SHOW_ROUNDING = 3;

export function characterOf(values: Float64Array): Character {
  let [positive, negative, step] = [0, 0, 1e6];
  for (const value of values) {
    if (!value) continue;
    if (value > 0) positive++;
    else negative++;
    while (step >= 1 && value % step !== 0) step /= 10;
  }
  const signed = positive + negative;
  const sizes = sizesOf(values);
  return {
    size: selectRank(sizes, (sizes.length - 1) >> 1),
    low: selectRank(sizes, sizes.length - signed + (signed >> 2)) || 0,
    sign: positive >= ONE_SIGN * signed ? 1 : negative >= ONE_SIGN * signed ? -1 : 0,
    step: step < 1 ? 0 : new Set(step > 1 ? values.filter(Boolean) : []).size < SHOW_ROUNDING ? 1 : step,
  };
}

/** asinh(value / floor), which is the logarithm above the floor, and goes on through zero in a straight line. */
export function logScale({ low, step }: Character): Scale {
  const floor = Math.max(low * LOG_FLOOR, 2 * step) || 1;
  return {
    isLog: true,
    forward: (value) => asinh(value / floor),
    back: (scaled) => floor * Math.sinh(scaled),
    slope: (value) => 1 / Math.hypot(value, floor),
    unit: 1,
  };
}

export const plainScale = ({ size, step }: Character): Scale => ({
  isLog: false,
  forward: (value) => value,
  back: (scaled) => scaled,
  slope: () => 1,
  unit: Math.max(size, step) || 1,
});

export const canBeLogged = ({ sign, size }: Character): boolean => sign !== 0 && size > 0;

/** Whether a series rises from near zero by steps of about one size. On the log scale its start would look wild. */
export function isRunningTotal(values: Float64Array, { size }: Character): boolean {
  const present = presentOf(values);
  if (!(present[0] >= 0 && present[0] < size / 4)) return false;
  const steps = present.subarray(1).map((value, i) => value - present[i]);
  const [early, late] = [steps.subarray(0, steps.length >> 1), steps.subarray(steps.length >> 1)].map(medianOf);
  return steps.filter((step) => step >= 0).length >= ONE_SIGN * steps.length && late < 3 * early;
}
