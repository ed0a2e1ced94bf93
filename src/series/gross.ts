import { medianOf } from "../numerics/order.js";
import { asinh } from "../numerics/special.js";
import { MARKED, markedShare, runsOf, UNKNOWN, withoutSeasonal } from "./runs.js";
import { canBeLogged, logScale, type Character } from "./scale.js";
import type { Season } from "./seasons.js";
import { roughSpread } from "./tame.js";
import { ENOUGH_PAST, GROSS_JUMP, LONGEST_FAULT } from "./thresholds.js";

/**
 * A series without the values that lie a gross factor from the sound ones around them. A running median gives way where
 * wrong values crowd together, as they do somewhere once a third of them are wrong. So this starts from a value in the
 * middle of all, and walks outward from one sound value to the next. What it leaves out is still judged by the model.
 */
export function withoutGross(values: Float64Array, character: Character, seasons: Season[]): Float64Array {
  const scale = logScale(character);
  const scaled = values.map((value) =>
    canBeLogged(character) ? scale.forward(value) : asinh(value / (character.size || 1)),
  );
  const present = scaled.filter((value) => value === value).length;
  const reach = Math.max(GROSS_JUMP.change, present < ENOUGH_PAST ? 0 : GROSS_JUMP.spreads * roughSpread(scaled));
  const middle = medianOf(scaled);
  const distances = scaled.map((value) => Math.abs(value - middle));
  const anchor = distances.indexOf(
    distances.reduce((least, distance) => (distance < least ? distance : least), Infinity),
  );
  const marks = new Uint8Array(values.length);
  for (const way of [1, -1])
    for (let t = anchor, sound = scaled[anchor]; t >= 0 && t < scaled.length; t += way) {
      marks[t] = scaled[t] === scaled[t] ? Number(Math.abs(scaled[t] - sound) > reach) : UNKNOWN;
      // Half a step at a time, so that one value in between is no bridge to the wrong ones.
      if (marks[t] === 0) sound = (sound + scaled[t]) / 2;
    }
  const runs = runsOf(marks);
  // A long run from the start is the level before a step, and it is the step that is judged.
  const isStep =
    runs.length === 1 &&
    !marks.subarray(0, runs[0].from).includes(0) &&
    (runs[0].length > LONGEST_FAULT / 2 || present < 3);
  if (runs.length === 0 || isStep || markedShare(marks) > 0.5) return values;
  const unusual = withoutSeasonal(marks, seasons);
  return values.map((value, t) => (unusual[t] === MARKED ? NaN : value));
}
