import { medianOf, presentOf, selectRank, sizesOf } from "../numerics/order.js";
import { slotMedians, type Season } from "./seasons.js";
import { BORROWED_PERIODS, ENOUGH_PAST } from "./thresholds.js";

/** The spread of a series' standardised residuals on each side of zero, and each period's multiple of it. */
export interface Spread {
  up: number;
  down: number;
  /** The spread of the middle of them, without the tails. */
  core: number;
  multiples: Float64Array;
}

/** Standardised deletion residuals, NaN where there are none; and 1 for those small enough to be a habit. */
export interface Residuals {
  z: Float64Array;
  isModerate: Uint8Array;
}

export interface SpreadPrior {
  borrowed: number;
  /** Whether that is the spread of its peers, and not a guess. */
  hasPeers?: boolean;
  least: number;
  /** A residual beyond this many spreads is a fault. */
  bound: number;
}

const NORMAL_MEDIAN = 0.6745;
/** The standard deviation of the log of the median of n sizes of normal values is this over the root of n. */
const MEDIAN_ERROR = 1.17;
/**
 * A share of the residuals, and how many spreads out those may start before the spread grows. The first is a normal
 * law's. The second leaves room for the longer tail that the bound allows for.
 */
const TAIL = [
  { share: 0.05, spreads: 1.645 },
  { share: 0.015, spreads: 2.6 },
];
/** The highest two residuals on a side may be faults, and teach nothing. */
const UNTRUSTED = 2;
/** A period's spread is compared with that of a window of this many, which moves by a third of itself. */
const WINDOW = 48;
/** A spread is taken as the same as another within this many of its standard errors. */
const CALM_BY_CHANCE = 2.5;
const FEW_SIZES = 20;
const ROUNDS = 6;

/** The ratio of two medians of sizes, less what chance would give from `count` of them. */
function beyondChance(median: number, usual: number, count: number, least: number): number {
  const change = Math.log(Math.max(median, least) / Math.max(usual, least));
  const error = MEDIAN_ERROR / Math.sqrt(count);
  // Wrongly calm is the dearer mistake, and a few sizes are all near zero more often than a normal law says.
  const clear = Math.abs(change) - (change > 0 ? 1.5 * error : Math.max(CALM_BY_CHANCE * error, FEW_SIZES / count));
  return clear > 0 ? Math.exp(Math.sign(change) * clear) : 1;
}

/** How much noisier than the rest each period is, by its season and by its stretch of time. */
function multiplesOf(sizes: Float64Array, seasons: Season[], least: number): Float64Array {
  const multiples = new Float64Array(sizes.length).fill(1);
  const usual = medianOf(sizes);
  const rest = (): Float64Array => sizes.map((size, t) => size / multiples[t]);
  for (const season of seasons) {
    const { medians, counts } = slotMedians(rest(), season);
    const bySlot = medians.map((median, slot) => beyondChance(median, usual, counts[slot], least));
    season.slots.forEach((slot, t) => (multiples[t] *= bySlot[slot] ?? 1));
  }
  const [adjusted, stride] = [rest(), WINDOW / 3];
  for (let from = 0; sizes.length > WINDOW && from < sizes.length; from += stride) {
    const start = Math.max(0, Math.min(from - stride, sizes.length - WINDOW));
    const window = presentOf(adjusted.subarray(start, start + WINDOW));
    const multiple = beyondChance(medianOf(window), usual, window.length, least);
    for (let t = from; t < Math.min(from + stride, sizes.length); t++) multiples[t] *= multiple;
  }
  return multiples;
}

/** The residuals that the spread so far can account for, or that are moderate. A run of large ones counts once. */
function credible({ z, isModerate }: Residuals, { up, down, core, multiples }: Spread, bound: number): Float64Array {
  let lastSide = 0;
  return z.map((value, t) => {
    const size = Math.abs(value) / multiples[t];
    const side = size > (bound / 2) * core ? Math.sign(value) : 0;
    const goesOn = side !== 0 && side === lastSide;
    lastSide = side;
    return !goesOn && (isModerate[t] === 1 || size <= bound * (value > 0 ? up : down)) ? value : NaN;
  });
}

/**
 * Learns a spread outward from the middle of the residuals. A long tail has no gap, so each round takes in more of it.
 * Faults lie beyond a gap and are never taken in, so that however many there are, they cannot hide one another.
 * Given `multiples`, it learns only the two sides.
 */
export function learnSpread(residuals: Residuals, seasons: Season[], prior: SpreadPrior, given?: Float64Array): Spread {
  const blended = (own: number, count: number): number => {
    const trusted = Math.max(0, count - UNTRUSTED);
    const weight = trusted / (trusted + BORROWED_PERIODS);
    const blend = Math.max(prior.least, own || 0) ** weight * prior.borrowed ** (1 - weight);
    // Among many series some are calm by chance, so one is calmer than its peers only beyond that.
    const byChance = prior.hasPeers ? blend * Math.exp((CALM_BY_CHANCE * MEDIAN_ERROR) / Math.sqrt(count)) : 0;
    // A series with enough past is never calmer than it shows itself, however calm its peers are.
    return Math.max(
      blend,
      count >= ENOUGH_PAST ? own || 0 : 0,
      Math.min(prior.borrowed, byChance),
      prior.borrowed * Math.sqrt(Math.max(0, 1 - count / ENOUGH_PAST)),
    );
  };
  const multiples = given ?? new Float64Array(residuals.z.length).fill(1);
  const sizes = sizesOf(given ? residuals.z.map((value, t) => value / given[t]) : residuals.z);
  // The lower third is sound even when nearly half of the periods are not.
  const start = blended(selectRank(sizes, Math.floor(0.3 * sizes.length)) / 0.385, sizes.length);
  let spread: Spread = { up: start, down: start, core: start, multiples };
  for (let round = 0, before = -1; round < ROUNDS; round++) {
    const kept = credible(residuals, spread, prior.bound);
    const count = presentOf(kept).length;
    if (count === before) break;
    before = count;
    const learnt = given ?? multiplesOf(kept.map(Math.abs), seasons, prior.least);
    for (let t = 0; t < kept.length; t++) kept[t] /= learnt[t];
    const scaled = presentOf(kept);
    const core = medianOf(sizesOf(scaled)) / NORMAL_MEDIAN;
    const side = (at: (rank: number) => number): number =>
      Math.max(
        core,
        ...TAIL.map(({ share, spreads }) => at(Math.max(UNTRUSTED, Math.floor(share * count))) / spreads || 0),
      );
    spread = {
      up: blended(
        side((rank) => selectRank(scaled, count - 1 - rank)),
        count,
      ),
      down: blended(
        side((rank) => -selectRank(scaled, rank)),
        count,
      ),
      core: blended(core, count),
      multiples: learnt,
    };
  }
  return spread;
}
