import { medianOf } from "../numerics/order.js";
import type { Finding, InfluenceRecord } from "../results.js";

export type Described = Pick<InfluenceRecord, "pattern"> & { finding: Finding };

/** How far off a finding's values are: as a difference, and as the logarithm of a ratio. NaN if it has none. */
function sizesOf({ examples, rows, expectedRows }: Finding): [difference: number, logRatio: number] {
  if (expectedRows !== undefined) return [NaN, Math.log((rows + 0.5) / expectedRows)];
  const pairs = examples.map(({ value, expected }) => [value ?? NaN, expected ?? NaN]);
  return [
    medianOf(pairs.map(([value, expected]) => value - expected)),
    medianOf(pairs.map(([value, expected]) => Math.log(value / expected))),
  ];
}

/** Whether two findings could be the same fault at two times: in one column, and of about one size. */
export function resembles(a: Described, b: Described): boolean {
  if (a.finding.column !== b.finding.column || a.finding.value !== b.finding.value) return false;
  const [[difference, ratio], [otherDifference, otherRatio]] = [sizesOf(a.finding), sizesOf(b.finding)];
  if (a.finding.value !== undefined) return true;
  if ([difference, ratio].every(Number.isNaN))
    return a.pattern === b.pattern && b.finding.evidence.score <= 2 * a.finding.evidence.score;
  // A value a thousand times too small differs from its expectation by hardly more than one that is halved.
  if (Math.abs(otherRatio - ratio) > Math.log(3) && Math.abs(otherRatio) > Math.log(5)) return false;
  return (
    Math.abs(otherDifference - difference) <= Math.abs(difference) / 2 ||
    Math.abs(otherRatio - ratio) <= Math.abs(ratio) / 3
  );
}

/** Whether the later finding is three times as far off as the earlier. */
export function isMuchWorse(earlier: Described, later: Described): boolean {
  if (resembles(earlier, later)) return false;
  if (earlier.finding.column !== later.finding.column) return true;
  const [before, after] = [sizesOf(earlier.finding), sizesOf(later.finding)].map((sizes) => sizes.map(Math.abs));
  return after[0] > 3 * before[0] || after[1] > before[1] + Math.log(3);
}
