import { quantileOf } from "../numerics/order.js";
import { normalCdf, normalDensity, normalQuantile } from "../numerics/special.js";
import { descending, PEERS, SHAPE_RANKS, type Extremes } from "./extremes.js";

/**
 * Learns a test's upper tail from the scores just below the one being judged, by peaks over a threshold: their excesses,
 * raised to a power, are taken as exponential. A power of 2 suits normal scores, and 1 gives a heavier tail whose scale
 * is that of the most extreme peers. Judging goes outward, from the least extreme suspect, so that faults do not hide
 * each other. It asks for a gap between the suspects and the rest, so it cannot eat its way into the bulk.
 */

export interface TailOptions {
  /** The number of false flags to allow for, if the tail is as learnt. */
  allowance: number;
  /** More owners than this are flagged only if a wide gap parts them from the rest. */
  many: number;
  power: number;
  /** The least scale that the tail may have, which matters when peers tie. Without it, scores are taken as z-scores. */
  leastScale?: number;
}

/** An owner whose score stands out. */
export interface Outlier {
  owner: number;
  score: number;
  /** The highest score of the peers that did not. */
  peers: number;
  /** How many peers would be expected to reach its score. */
  expected: number;
}

/** A larger group of suspects is no stronger evidence, since natural subgroups are often large. */
const LARGEST_GROUP = 5;

/** Suspects that stand together, well clear of the highest peer, may be this many times likelier than one alone. */
const TOGETHER = 100;

/** To stand clear, the lowest of them must exceed the highest peer by this share, over the tail's power. */
const CLEAR_GAP = 0.4;

/** Many suspects stand apart if the lowest has this many times the highest peer's z-score; or its value, for a column. */
const FAR_APART = { score: 3, value: 8 };

/** From this many scores, the highest peers show reliably that a tail is lighter than a normal one. */
const MANY = 3000;

/** An exponential tail whose scale has been estimated from `count` excesses is a Lomax one. */
const lomax = (excess: number, scale: number, count: number): number => (1 + excess / (count * scale)) ** -count || 0;

/** The tail above some peers' scores, which are descending. The last is the threshold. */
class Tail {
  private readonly count: number;
  /** The lowest peer, raised. */
  private readonly threshold: number;
  private readonly leastScale: number;

  constructor(
    readonly peers: number[],
    private readonly options: TailOptions,
  ) {
    const { power, leastScale } = options;
    const k = (this.count = peers.length - 1);
    this.threshold = this.raised(peers[k]);
    // A tail is never taken as less than half as long as a normal one.
    this.leastScale = leastScale ?? (power * Math.max(1, peers[k]) ** (power - 2)) / 2;
  }

  /** How many peers would be expected beyond a score. */
  expectedBeyond(score: number): number {
    const { peers, count: k, threshold } = this;
    const scale = peers.reduce((sum, peer) => sum + this.raised(peer) - threshold, 0) / k;
    return Math.max((k + 1) * lomax(this.raised(score) - threshold, scale, k), this.leastExpectedBeyond(score));
  }

  /** A lower bound on that, which is quick. */
  leastExpectedBeyond(score: number): number {
    return (this.count + 1) * Math.exp(-(this.raised(score) - this.threshold) / this.leastScale);
  }

  /**
   * The chance that the lowest of a group of suspects would be this far above the highest peer. It takes the tail as
   * Pareto's, the heaviest that the peers could have, so that heavy tails do not pass for gaps.
   */
  chanceOfGap(lowest: number, suspects: number): number {
    const { peers, count: k } = this;
    if (!(peers[k] > 0) || lowest < (1 + CLEAR_GAP / this.options.power) * peers[0]) return 1;
    const least = 0.05 + 0.15 * Math.min(1, 2 - this.options.power);
    // Scores are measured from zero, which makes those near the bulk look heavier than they are. So the upper half counts.
    const upper = peers.slice(0, Math.max(3, k >> 1) + 1);
    const scale = upper.reduce((sum, peer) => sum + Math.log(peer / upper[upper.length - 1]), 0) / (upper.length - 1);
    return lomax(suspects * Math.log(lowest / peers[0]), Math.max(least, scale), upper.length - 1);
  }

  private raised(score: number): number {
    return Math.sign(score) * Math.abs(score) ** this.options.power;
  }
}

/** How many of `count` z-scores a normal law puts beyond one. The law is narrowed, within limits, to match the peers. */
function expectedIfNormal(score: number, peers: number[], count: number): number {
  if (count < MANY) return count * normalCdf(-score);
  const rank = Math.min(5, peers.length - 1);
  const narrowing = peers[rank] / -normalQuantile(Math.min(0.2, (rank + 0.5) / count));
  return count * normalCdf(-score / Math.min(1, Math.max(0.7, narrowing)));
}

/** The owners whose scores stand out from their peers', from the most extreme. */
export function outliersOf(extremes: Pick<Extremes, "scores" | "owners" | "count">, options: TailOptions): Outlier[] {
  const { scores, owners, count } = extremes;
  const order = descending(scores);
  const suspects = new Map<number, number>();
  // Where each owner has one score, none of the peers can be a suspect.
  const hasRepeats = new Set(owners).size < owners.length;
  let found: { count: number; tail: Tail } | undefined;
  /** How many have been found above such a gap. */
  let apart = 0;
  for (let place = 0; place < order.length && 2 * suspects.size < count; place++) {
    const [owner, score] = [owners[order[place]], scores[order[place]]];
    if (suspects.has(owner)) continue;
    suspects.set(owner, score);
    const next = scores[order[place + 1]];
    const isApart =
      options.leastScale === undefined
        ? score > FAR_APART.score * Math.max(1, next)
        : score - next > Math.log(FAR_APART.value);
    if (suspects.size - apart > options.many && !isApart) continue;
    const wanted = Math.min(PEERS, Math.max(3, Math.floor(count / 2) - suspects.size)) + 1;
    const peers: number[] = [];
    for (let later = place + 1; later < order.length && peers.length < wanted; later++)
      if (!hasRepeats || !suspects.has(owners[order[later]])) peers.push(scores[order[later]]);
    if (peers.length < 3) break;
    if (!(score > peers[0])) continue;
    const tail = new Tail(peers, options);
    if (tail.leastExpectedBeyond(score) > (options.leastScale === undefined ? TOGETHER : 1) * options.allowance)
      continue;
    const expected = Math.max(
      tail.expectedBeyond(score),
      options.leastScale === undefined ? expectedIfNormal(score, peers, count) : 0,
    );
    // Those already found do not count, so that a gross fault changes no other verdict.
    const group = Math.min(suspects.size - (found?.count ?? 0), LARGEST_GROUP);
    const standTogether =
      group > 1 &&
      options.leastScale === undefined &&
      expected <= TOGETHER * options.allowance &&
      tail.chanceOfGap(score, group) <= options.allowance;
    if (expected <= options.allowance / group ** 2 || standTogether) found = { count: suspects.size, tail };
    if (isApart && found?.count === suspects.size) apart = suspects.size;
  }
  if (!found) return [];
  const { tail } = found;
  return [...suspects]
    .slice(0, found.count)
    .map(([owner, score]) => ({ owner, score, peers: tail.peers[0], expected: tail.expectedBeyond(score) }));
}

/**
 * The power for a test's z-scores: 2 if their upper quantiles are those of a normal law, within chance, falling to 1 as
 * they exceed them. The very highest are left out, since they may be faults. `trust` is the power to lean towards where chance leaves a doubt.
 */
export function tailPower({ scores, count }: Pick<Extremes, "scores" | "count">, trust = 2): number {
  const rank = Math.min(PEERS * 0.75, Math.floor(count / 10), scores.length - 1);
  if (rank < 2) return 1;
  const share = (rank + 0.5) / count;
  const normal = -normalQuantile(share);
  const error = Math.hypot(Math.sqrt(share / count) / normalDensity(normal) / normal, 1.2 / Math.sqrt(count));
  const excess = scores.slice().sort()[scores.length - 1 - rank] / normal - 1;
  const powerAt = (value: number): number => 2 - Math.min(1, Math.max(0, value / 0.1));
  return Math.min(powerAt(excess - 1.5 * error), Math.max(trust, powerAt(excess + 1.5 * error)));
}

/**
 * Adjusts a power below 2 to the tail's own shape. An exponential tail has equal gaps between the scores at ranks that
 * grow by a constant factor, and a heavier one has ever wider gaps. The power that would make them equal is a noisy
 * figure, so it counts for at most half, and for less with fewer clusters.
 */
export function shapedPower({ scores }: Extremes, clusters: number, power: number): number {
  const reach = Math.min(1, clusters / 4 / SHAPE_RANKS[2]);
  const [high, middle, low] = SHAPE_RANKS.map((rank) => quantileOf(scores, (reach * rank - 1) / (scores.length - 1)));
  const equalising = 1 - (2 * Math.log((high - middle) / (middle - low))) / Math.log(high / low);
  const shape = Math.max(0.6, Math.min(1.3, 1 + ((reach * (equalising - 1)) / 2 || 0)));
  return power + (2 - power) * (shape - 1);
}
