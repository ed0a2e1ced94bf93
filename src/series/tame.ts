import { medianOf, presentOf, selectRank } from "../numerics/order.js";
import { slotMedians, type Season } from "./seasons.js";
import { FEWEST_CYCLES, TAMED_AT } from "./thresholds.js";

/** A first look at a series by medians alone, which faults cannot pull. It only gives the model its start. */
export interface Tamed {
  /** A running median plus the seasons' medians. It has a value in every period. */
  smooth: Float64Array;
  /** The standard deviation of the noise, roughly. */
  spread: number;
  /** The series with its wild values pulled in, and its gaps filled. Steps stay. */
  values: Float64Array;
}

const NEIGHBOURS = 5;
/** With two in five values wrong, a third of the neighbouring pairs are still sound, and this quantile is theirs. */
const SOUND_PAIRS = 0.3;
/** That quantile of the size of the difference of two standard normal values. */
const PAIR_QUANTILE = 0.545;

/** For each period, the median of the nearest values on either side, without its own. */
function runningMedian(values: Float64Array): Float64Array {
  const present = presentOf(values);
  const medians = new Float64Array(values.length);
  // With few values each is needed to outvote another. Of two or four the newest is left out, so the earlier win a tie.
  if (present.length <= NEIGHBOURS)
    return medians.fill(medianOf(present.length % 2 === 0 ? present.subarray(0, -1) : present));
  const window = new Float64Array(2 * NEIGHBOURS + 2);
  let size = 0;
  for (let t = 0, next = 0, oldest = 0, newest = 0; t < values.length; t++) {
    for (; newest < present.length && newest <= next + NEIGHBOURS; newest++) {
      let place = size++;
      for (; place > 0 && window[place - 1] > present[newest]; place--) window[place] = window[place - 1];
      window[place] = present[newest];
    }
    for (; oldest < next - NEIGHBOURS; oldest++) {
      let place = 0;
      while (window[place] !== present[oldest]) place++;
      for (size--; place < size; place++) window[place] = window[place + 1];
    }
    const own = values[t];
    const count = own === own ? size - 1 : size;
    // Without the period's own value, those from it upward move down a place.
    const low = (count - 1) >> 1;
    const high = count >> 1;
    medians[t] = (window[window[low] >= own ? low + 1 : low] + window[window[high] >= own ? high + 1 : high]) / 2;
    if (own === own) next++;
  }
  return medians;
}

/**
 * The standard deviation of a series' noise, from the smaller of its changes; 0 if it seldom changes. Several series
 * may lie end to end, each from one of `starts`.
 */
export function roughSpread(values: Float64Array, starts: ArrayLike<number> = []): number {
  const changes = new Float64Array(values.length).fill(NaN);
  for (let t = 0, next = 0, last = NaN; t < values.length; t++) {
    if (next < starts.length && t === starts[next]) [next, last] = [next + 1, NaN];
    changes[t] = Math.abs(values[t] - last);
    if (values[t] === values[t]) last = values[t];
  }
  const known = presentOf(changes);
  return selectRank(known, Math.floor(SOUND_PAIRS * known.length)) / PAIR_QUANTILE || 0;
}

/** Tukey's median polish. `y` has NaN where there is no value, and at least one that there is. */
export function tame(y: Float64Array, seasons: Season[], leastSpread: number): Tamed {
  const [seasonal, rest, adjusted] = [new Float64Array(y.length), new Float64Array(y.length), y.slice()];
  let level = runningMedian(y);
  for (const season of seasons) {
    for (let t = 0; t < y.length; t++) rest[t] = adjusted[t] - level[t];
    const { medians, counts } = slotMedians(rest, season);
    for (let t = 0; t < y.length; t++) {
      const slot = season.slots[t];
      if (slot >= 0 && counts[slot] >= FEWEST_CYCLES) adjusted[t] = y[t] - (seasonal[t] += medians[slot]);
    }
    level = runningMedian(adjusted);
  }
  const spread = Math.max(leastSpread, roughSpread(adjusted));
  const [smooth, values, most] = [seasonal, rest, TAMED_AT * spread];
  for (let t = 0; t < y.length; t++) {
    smooth[t] += level[t];
    values[t] = smooth[t] + (Math.max(-most, Math.min(most, y[t] - smooth[t])) || 0);
  }
  return { smooth, spread, values };
}
