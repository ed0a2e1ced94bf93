import { count, rounded } from "../numerals.js";
import type { Size } from "./suspects.js";

/** A stored value, with all the digits that a person would want to search for. */
export const asStored = (value: number): string =>
  Number.isInteger(value) && Math.abs(value) < 1e15 ? count(value) : String(Number(value.toPrecision(7)));

export function roughly(value: number, digits = 3): string {
  const near = Number(value.toPrecision(digits));
  return Math.abs(near) >= 1000 && Math.abs(near) < 1e15 ? count(near) : rounded(near, digits);
}

/** A factor near a power of ten is given as that, since a wrong unit is the likely cause. */
export function offBy({ factor, shift }: Size): string {
  if (factor === undefined)
    return shift === undefined
      ? "far from what was expected"
      : `too ${shift > 0 ? "high" : "low"} by about ${roughly(Math.abs(shift), 2)}`;
  const [times, side] = factor > 1 ? [factor, "high"] : [1 / factor, "low"];
  if (times < 1.5) return `about ${roughly(100 * Math.abs(factor - 1), 2)}% too ${side}`;
  const power = 10 ** Math.round(Math.log10(times));
  return `about ${roughly(power > 1 && Math.abs(Math.log(times / power)) < 0.25 ? power : times, 2)} times too ${side}`;
}
