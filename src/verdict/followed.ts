import { medianOf } from "../numerics/order.js";
import type { Break } from "../series/series.js";
import type { SharedBreak } from "./shared-breaks.js";

/** One series' stored and expected values, from its first period. */
interface Compared {
  first: number;
  actual: Float64Array;
  expected: Float64Array;
  isLog: boolean;
}

/** Whether a series' own break lies where a shared one does, and so is only its way of taking part in that. */
function isPartOf(own: Break, { from, until, holdsRows }: Break): boolean {
  if (!holdsRows) return Math.abs(own.from - from) <= 1;
  return own.from >= from && own.until <= until && (own.from === from || own.until === until);
}

/**
 * Sorts out a series that was judged with the shared breaks taken out of its values. It has followed a shared break
 * unless it shows the opposite one, and so has stayed behind. Its other breaks are its own. `shared` has each break's
 * position, and the periods in the result count from the series' first.
 */
export function splitBreaks(
  shared: [position: number, SharedBreak][],
  found: Break[],
  { first, actual, expected, isLog }: Compared,
): { followed: [position: number, Break][]; own: Break[] } {
  const followed: [number, Break][] = [];
  let own = found;
  for (const [position, each] of shared) {
    const [from, until] = [Math.max(0, each.from - first), Math.min(actual.length - 1, each.until - first)];
    if (from > until || (!each.holdsRows && each.from < first)) continue;
    const part = { ...each, from, until, level: undefined };
    const values = actual.subarray(from, (each.holdsRows ? until : from) + 1);
    const shares = values.map(
      (value, i) => Math.log(value / expected[from + i]) / each.changes[first + from + i - each.from],
    );
    const hasOpposite = own.some((other) => isPartOf(other, part) && other.side !== each.side);
    if (!values.every(Number.isNaN) && (!hasOpposite || (isLog && medianOf(shares) > 0.5)))
      followed.push([position, part]);
    own = own.filter((other) => !isPartOf(other, part));
  }
  return { followed, own };
}
