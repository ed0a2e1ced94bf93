import { ascending } from "../numerics/order.js";
import { slotMedians, type Season } from "./seasons.js";
import { FEWEST_CYCLES, TAMED_AT } from "./thresholds.js";

/** A first look at a series by medians alone, which faults cannot pull. It only gives the model its start. */
export interface Tamed {
  /** A running median, and that plus the seasons' medians. They have a value in every period. */
  level: Float64Array;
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
function runningMedian(values: Float64Array, present: number[]): Float64Array {
  const [medians, window] = [new Float64Array(values.length), new Float64Array(2 * NEIGHBOURS + 1)];
  for (let t = 0, next = 0; t < values.length; t++) {
    if (present[next] < t) next++;
    // Of two values or four, the newest is left out, so that the earlier ones win a tie.
    const last = Math.min(present.length - (present.length === 2 || present.length === 4 ? 2 : 1), next + NEIGHBOURS);
    let size = 0;
    for (let i = Math.max(0, next - NEIGHBOURS); i <= last; i++) {
      // With few values each is needed to outvote another.
      if (present[i] === t && present.length > NEIGHBOURS) continue;
      const value = values[present[i]];
      let place = size++;
      for (; place > 0 && window[place - 1] > value; place--) window[place] = window[place - 1];
      window[place] = value;
    }
    medians[t] = (window[(size - 1) >> 1] + window[size >> 1]) / 2;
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
    if (t === starts[next]) [next, last] = [next + 1, NaN];
    changes[t] = Math.abs(values[t] - last);
    if (values[t] === values[t]) last = values[t];
  }
  const sorted = ascending(changes);
  return sorted[Math.floor(SOUND_PAIRS * sorted.length)] / PAIR_QUANTILE || 0;
}

/** Tukey's median polish. `y` has NaN where there is no value, and at least one that there is. */
export function tame(y: Float64Array, seasons: Season[], leastSpread: number): Tamed {
  const present: number[] = [];
  for (let t = 0; t < y.length; t++) if (y[t] === y[t]) present.push(t);
  const seasonal = new Float64Array(y.length);
  let [adjusted, level] = [y, runningMedian(y, present)];
  for (const season of seasons) {
    const { medians, counts } = slotMedians(
      adjusted.map((value, t) => value - level[t]),
      season,
    );
    season.slots.forEach((slot, t) => (seasonal[t] += counts[slot] >= FEWEST_CYCLES ? medians[slot] : 0));
    adjusted = y.map((value, t) => value - seasonal[t]);
    level = runningMedian(adjusted, present);
  }
  const spread = Math.max(leastSpread, roughSpread(adjusted));
  const smooth = level.map((value, t) => value + seasonal[t]);
  const most = TAMED_AT * spread;
  return {
    level,
    smooth,
    spread,
    values: smooth.map((value, t) => value + (Math.max(-most, Math.min(most, y[t] - value)) || 0)),
  };
}
