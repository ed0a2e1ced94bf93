import { median, present, quantiles, rowsByGroup, shareOf, type Profile } from "../../src/profile/index.js";

/** The column that is audited, and those that group and order its rows. */
export interface Layout {
  response: Profile;
  cluster?: Profile;
  time?: Profile;
}

const mediansOf = (values: Float64Array, groups: number[][]): Float64Array =>
  Float64Array.from(groups, (rows) => median(rows.map((row) => values[row])));

/** A test for values that lie more than three interquartile ranges beyond the quartiles. */
function beyondFences(values: Float64Array): (value: number) => boolean {
  const [low, high] = quantiles(values, 0.25, 0.75);
  return (value) => high > low && (value < low - 3 * (high - low) || value > high + 3 * (high - low));
}

/** The few periods whose level is far from that of their neighbours, for the usual step between periods. */
function wildPeriods(values: Float64Array, time: Profile): number[][] {
  const periods = rowsByGroup(time).filter((rows) => rows.length >= Math.max(3, values.length / 100));
  if (periods.length < 3) return [];
  const levels = mediansOf(values, periods);
  const steps = levels
    .subarray(1)
    .map((level, k) => Math.abs(level - levels[k]))
    .sort();
  const [low, high] = quantiles(values, 0.25, 0.75);
  // One wrong period makes two large steps, which may be most of them.
  const limit = Math.max(6 * steps[Math.max(0, Math.floor((steps.length - 3) / 2))], (high - low) / 2);
  return periods
    .map((rows, k) => {
      const from = Math.max(0, Math.min(k - 2, levels.length - 5));
      return { rows, distance: Math.abs(levels[k] - median(levels.subarray(from, from + 5))) };
    })
    .filter(({ distance }) => distance > limit)
    .sort((a, b) => b.distance - a.distance)
    .slice(0, Math.ceil(periods.length / 20))
    .map(({ rows }) => rows);
}

/**
 * The response, with NaN in place of whatever might be a fault: a wild period, a wild cluster, a wild row. The model is
 * chosen from the rest, so that a fault does not shape the model that is to find it. Losing some sound rows is harmless.
 */
export function soundValues({ response, cluster, time }: Layout): Float64Array {
  const sound = response.values.slice();
  const sizes = present(sound).filter((value) => value > 0);
  // Amounts are compared on a scale that is logarithmic away from zero, where a long tail is no outlier.
  const [unit] = quantiles(sizes, 0.1);
  const isAmount = sizes.length > 0 && shareOf(sound, (value) => value < 0) < 0.05;
  const scaled = sound.map((value) => (isAmount ? Math.asinh(value / unit) : value));
  const drop = (rows: number[]): void => rows.forEach((row) => (sound[row] = scaled[row] = NaN));

  if (time) wildPeriods(scaled, time).forEach(drop);
  if (cluster && cluster.levels.length >= 5) {
    const clusters = rowsByGroup(cluster);
    const levels = mediansOf(scaled, clusters);
    const isWild = beyondFences(levels);
    clusters.filter((_, k) => isWild(levels[k])).forEach(drop);
  }
  const isWild = beyondFences(scaled);
  drop([...scaled.keys()].filter((row) => isWild(scaled[row])));

  // One negative value, such as -1, among numbers that are otherwise never negative, is a placeholder.
  const negative = [...sound.keys()].filter((row) => sound[row] < 0);
  if (negative.length < sizes.length / 3 && new Set(negative.map((row) => sound[row])).size === 1) drop(negative);
  return sound;
}
