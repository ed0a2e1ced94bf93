import { positionsWhere } from "../../data/reshape.js";
import { countUpTo } from "../../numerics/buffers.js";
import { medianOf } from "../../numerics/order.js";
import { logFactorial } from "../../numerics/special.js";
import { compressed } from "../columns.js";
import { eachPart } from "../parts.js";

/**
 * Finds which of a cluster's rows are wrong, by trying repairs: all the rows, those from some time on, or a few, each
 * put right by one shift, by one factor, or one by one. The cheapest repair wins. Its cost is the surprise left in the
 * rows, plus what it takes to state the repair, roughly in nats.
 */

/** A cluster's rows in time order, on the scale of a view. */
export interface Observed {
  /** Each row's distance from the prediction for a typical cluster, and its standard deviation about its own level. */
  effects: Float64Array;
  deviations: Float64Array;
  /** The predictions, if a wrong factor is not simply a shift on this scale. */
  means: Float64Array | null;
  /** 1 for a zero that a wrong factor would leave as it is. */
  isZero: Uint8Array;
  /** The variance of the clusters' levels. */
  between: number;
  /** Whether the order of the rows means anything. */
  isOrdered: boolean;
  /** Each row's period, or -1. */
  periods: Int32Array;
}

export interface Repair {
  shape: "all" | "from" | "some";
  kind: "shift" | "factor" | "each";
  /** The positions of the wrong rows, ascending. */
  rows: Int32Array;
  /** The level of the cluster's sound rows. */
  level: number;
  /** The surprise that it takes away; and that, less what it costs to state. */
  relief: number;
  gain: number;
}

/** Up to this many standard deviations a row is ordinary. Beyond it the surprise grows as an exponential tail's does. */
const ORDINARY = 2.5;
const surprise = (z: number): number => Math.min(z * z, 1) / 2 + 2 * Math.max(0, Math.abs(z) - ORDINARY);
/** The cost of repairing a row that looked ordinary as it was. */
const NEEDLESS = 1.5;

/**
 * The surprise in some rows about their own level, and in that level. A long series wanders, and its rows stray
 * together, so the k-th most surprising counts for only 1/k.
 */
function costOf(
  effects: Float64Array,
  { deviations, between }: Observed,
  rows: Int32Array,
): { cost: number; level: number } {
  if (rows.length === 0) return { cost: 0, level: 0 };
  const middle = medianOf(Float64Array.from(rows, (row) => effects[row]));
  const error = rows.reduce((sum, row) => sum + deviations[row] ** 2, 0) / rows.length ** 2;
  const surprises = Float64Array.from(rows, (row) => surprise((effects[row] - middle) / deviations[row])).sort();
  const cost = surprises.reduce((sum, each, i) => sum + each / (rows.length - i), 0);
  return { cost: cost + surprise(middle / Math.sqrt(between + error)), level: (middle * between) / (between + error) };
}

/** The rows beyond each of the three widest gaps in the order of `sizes`. */
function beyondGaps(sizes: Float64Array): Int32Array[] {
  const sorted = sizes.map((size) => Math.log1p(size)).sort();
  const gaps = positionsWhere(sorted.length - 1, () => true).sort(
    (a, b) => sorted[b + 1] - sorted[b] - (sorted[a + 1] - sorted[a]),
  );
  return Array.from(gaps.subarray(0, 3), (gap) =>
    positionsWhere(sizes.length, (row) => Math.log1p(sizes[row]) > sorted[gap]),
  );
}

/** The row from which the level differs most from before, with no one row deciding. */
function sharpestChange({ effects, deviations }: Observed): number {
  const scores = effects.map((effect, row) => compressed(effect / deviations[row]));
  const [m, total] = [scores.length, scores.reduce((sum, score) => sum + score, 0)];
  let best = { row: m - 2, size: 0 };
  for (let row = 1, before = scores[0]; row < m; before += scores[row++]) {
    const size = Math.abs(before / row - (total - before) / (m - row)) * Math.sqrt(row * (m - row));
    if (size > best.size) best = { row, size };
  }
  return best.row;
}

/** The rows of the period in which the cluster is furthest from its own level, if it has several there. */
function oddestPart({ effects, deviations, periods }: Observed, level: number): Int32Array {
  let oddest = { period: NaN, size: 0 };
  const scores = effects.map((effect, row) => (effect - level) / deviations[row]);
  eachPart(scores, periods, 0, scores.length, ({ period, middle, variance }) => {
    if (middle ** 2 / variance > oddest.size) oddest = { period, size: middle ** 2 / variance };
  });
  return positionsWhere(periods.length, (row) => periods[row] === oddest.period);
}

/** The sets of rows that may be wrong, each with the cost of saying which they are. */
function* candidates(observed: Observed): Iterable<{ shape: Repair["shape"]; rows: Int32Array; cost: number }> {
  const { effects, deviations, between, isOrdered } = observed;
  const m = effects.length;
  yield { shape: "all", rows: positionsWhere(m, () => true), cost: 0 };
  const middle = medianOf(effects);
  const sets = [
    ...beyondGaps(effects.map((effect, row) => Math.abs(effect - middle) / deviations[row])),
    ...beyondGaps(effects.map((effect, row) => Math.abs(effect) / Math.sqrt(deviations[row] ** 2 + between))),
  ].filter(({ length }) => length > 0);
  for (const rows of sets)
    yield {
      shape: "some",
      rows,
      cost: logFactorial(m) - logFactorial(rows.length) - logFactorial(m - rows.length) + Math.log(rows.length),
    };
  const part = oddestPart(observed, middle);
  if (part.length > 0)
    yield { shape: part[0] + part.length === m ? "from" : "some", rows: part, cost: Math.log(m / part.length) };
  if (!isOrdered || m < 3) return;
  const change = sharpestChange(observed);
  for (const first of new Set([change, ...sets.map((rows) => rows[0])]))
    if (first > 0 && first <= m - 2)
      yield { shape: "from", rows: positionsWhere(m, (row) => row >= first), cost: Math.log(m) };
  yield { shape: "some", rows: positionsWhere(m, (row) => row < change), cost: Math.log(m) + 1 };
}

/** Each way to put some rows right, with the surprise that it leaves and the price of stating it. */
function* repairsOf(
  observed: Observed,
  rows: Int32Array,
): Iterable<{ kind: Repair["kind"]; level: number; left: number; price: number }> {
  const { effects, deviations, means, isZero } = observed;
  const isWrong = new Uint8Array(effects.length);
  for (const row of rows) isWrong[row] = 1;
  const [all, movable] = [positionsWhere(effects.length, () => true), rows.filter((row) => !isZero[row])];
  const sound = costOf(
    effects,
    observed,
    positionsWhere(effects.length, (row) => !isWrong[row]),
  );
  const { level } = sound;
  const deviation = medianOf(Float64Array.from(rows, (row) => deviations[row]));
  /** Stating a number of this size to within the noise, when any order of magnitude is as likely. */
  const stating = (size: number): number => Math.log1p(Math.abs(size) / deviation) + 2;
  const tolerance = (row: number): number =>
    ORDINARY * Math.sqrt(deviations[row] ** 2 + (rows.length === effects.length ? observed.between / 4 : 0));
  const needless = NEEDLESS * movable.filter((row) => Math.abs(effects[row] - level) < tolerance(row)).length;
  const after = (repaired: (row: number) => number): number =>
    costOf(
      effects.map((effect, row) => (isWrong[row] && !isZero[row] ? repaired(row) : effect)),
      observed,
      all,
    ).cost;

  yield {
    kind: "each",
    level,
    left: sound.cost,
    price: rows.reduce((sum, row) => sum + stating(effects[row] - level) + 0.5, needless),
  };
  if (movable.length === 0) return;
  const shift = medianOf(Float64Array.from(movable, (row) => effects[row] - level));
  yield { kind: "shift", level, left: after((row) => effects[row] - shift), price: needless + stating(shift) };
  if (!means) return;
  const [seen, expected] = [(row: number) => means[row] + effects[row], (row: number) => means[row] + level].map(
    (value) => movable.reduce((sum, row) => sum + Math.abs(value(row)), 0),
  );
  const factor = seen / expected;
  if (!(factor > 0 && factor < Infinity)) return;

  yield {
    kind: "factor",
    level,
    left: after((row) => (means[row] + effects[row]) / factor - means[row]),
    price: needless + stating(shift) + 1,
  };
}

export function bestRepair(observed: Observed): Repair {
  const asIs = costOf(
    observed.effects,
    observed,
    positionsWhere(observed.effects.length, () => true),
  ).cost;
  let best: Repair | undefined;
  for (const { shape, rows, cost: ofRows } of candidates(observed))
    for (const { kind, level, left, price } of repairsOf(observed, rows)) {
      const gain = asIs - left - price - ofRows;
      if (!best || gain > best.gain) best = { shape, kind, rows, level, relief: asIs - left, gain };
    }
  return best as Repair;
}

/** The level to expect at a wrong row: that of the sound rows nearest in time, since a series drifts. */
export function localLevel({ effects, isOrdered }: Observed, { rows, level }: Repair): (row: number) => number {
  const isWrong = new Set(rows);
  const sound = positionsWhere(effects.length, (row) => !isWrong.has(row));
  const nearest = Math.max(3, Math.min(12, sound.length >> 2));
  if (!isOrdered || sound.length <= nearest) return () => level;
  return (row) => {
    const first = Math.max(0, Math.min(countUpTo(sound, row) - (nearest >> 1), sound.length - nearest));
    return medianOf(Float64Array.from(sound.subarray(first, first + nearest), (other) => effects[other]));
  };
}
