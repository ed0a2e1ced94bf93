import { ascending, medianOf, quantileOf } from "../numerics/order.js";
import { FEWEST_PEERS } from "./thresholds.js";

/** One series on the scale that its peers have in common, with NaN where it has no value. */
export interface Member {
  first: number;
  values: Float64Array;
}

/** The share of its distance from the others by which a series' own level moves each period. */
const CATCHING_UP = 0.25;
/** Series within this many usual spreads of the middle move together. */
const TOGETHER = 3;

/** The mean of the largest crowd among ascending values. Of two as large, it takes the one nearer to `before`. */
function crowdOf(sorted: Float64Array, reach: number, before: number): number {
  const crowds = [0.5, 0.25, 0.75].map((share) => {
    const middle = sorted[Math.round(share * (sorted.length - 1))];
    const near = sorted.filter((value) => Math.abs(value - middle) <= reach);
    return {
      size: near.length,
      mean: (medianOf(near) + near.reduce((sum, value) => sum + value, 0) / near.length) / 2,
    };
  });
  const isApart = (crowd: (typeof crowds)[0]): boolean => Math.abs(crowd.mean - crowds[0].mean) > reach;
  const rivals = crowds.filter((crowd) => isApart(crowd) && crowd.size >= 0.8 * crowds[0].size);
  return [crowds[0], ...rivals].reduce((a, b) => (Math.abs(b.mean - before) < Math.abs(a.mean - before) ? b : a)).mean;
}

/**
 * What some series share: in each period, the middle of their distances from their own recent levels. Series may come
 * and go. It is NaN where too few have a value, and counts from 0 at the start.
 */
export function sharedSeries(members: Member[], periods: number): Float64Array {
  const shared = new Float64Array(periods).fill(NaN);
  // Once there are enough, one or two that lapse do not end what the rest share.
  const fewest = members.length < FEWEST_PEERS ? Infinity : FEWEST_PEERS - 2;
  const [levels, distances] = [new Float64Array(members.length).fill(NaN), new Float64Array(members.length)];
  const ages = new Float64Array(members.length);
  let [before, spread] = [0, NaN];
  for (let t = 0; t < periods; t++) {
    let present = 0;
    members.forEach(({ first, values }, i) => {
      const value = t >= first && t - first < values.length ? values[t - first] : NaN;
      present += Number(value === value);
      distances[i] = value - levels[i];
    });
    const sorted = ascending(distances);
    if (sorted.length >= fewest) {
      const middle = quantileOf(sorted, 0.5);
      const own = medianOf(sorted.map((value) => Math.abs(value - middle))) / 0.6745;
      spread = spread > 0 ? spread + CATCHING_UP * (Math.min(own, 2 * spread) - spread) : own;
      before = shared[t] = crowdOf(sorted, TOGETHER * spread, before);
    } else if (present >= fewest && sorted.length === 0 && Number.isNaN(spread)) shared[t] = before;
    members.forEach(({ first, values }, i) => {
      const distance = distances[i] - before;
      if (distance !== distance) {
        if (Number.isNaN(levels[i]) && t >= first) levels[i] = values[t - first] - before;
        return;
      }
      // A series that stays away is soon followed, and one that is away once is not.
      const isAway = Math.abs(distance) > TOGETHER * spread;
      ages[i] = isAway ? ages[i] + 1 : 0;
      if (ages[i] > 2) levels[i] += distance;
      else levels[i] += CATCHING_UP * (isAway ? Math.sign(distance) * TOGETHER * spread : distance);
    });
  }
  return shared;
}
