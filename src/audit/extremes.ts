import { positionsWhere } from "../data/reshape.js";
import { joined } from "../numerics/buffers.js";

/** The highest scores of one test, each with the number of a row of its cluster. It merges in any order. */
export interface Extremes {
  /** How many scores it keeps. */
  room: number;
  /** How many scores there were in all. */
  count: number;
  scores: Float64Array;
  owners: Float64Array;
}

/** The peers from which a tail is learnt. More would reach into the bulk, which says little of the far tail. */
export const PEERS = 40;

/** The shape of a heavy tail is read from the scores at these ranks, or at lower ones in the same proportion. */
export const SHAPE_RANKS = [30, 150, 750];

/** The most clusters that one test may flag. When more than this look alike, they are each other's peers. */
export const mostFlagged = (clusters: number): number =>
  Math.min(5000, Math.max(Math.ceil(clusters / 20), Math.min(10, Math.ceil(clusters / 4))));

/** With few clusters each gives several of its rows' scores, so that there are enough to learn a tail from. */
const scoresPerCluster = (clusters: number): number => Math.ceil((2 * PEERS) / clusters);

function highest(room: number, count: number, scores: Float64Array, owners: Float64Array): Extremes {
  if (scores.length <= room) return { room, count, scores, owners };
  const least = scores.slice().sort()[scores.length - room];
  let ties = room - scores.reduce((above, score) => above + Number(score > least), 0);
  const kept = positionsWhere(scores.length, (i) => scores[i] > least || (scores[i] === least && ties-- > 0));
  const pick = (values: Float64Array): Float64Array => new Float64Array(kept.length).map((_, i) => values[kept[i]]);
  return { room, count, scores: pick(scores), owners: pick(owners) };
}

export const mergeExtremes = (a: Extremes, b: Extremes): Extremes =>
  highest(a.room, a.count + b.count, joined([a.scores, b.scores]), joined([a.owners, b.owners]));

/** Collects one test's scores in one piece, cluster by cluster. */
export class ExtremesBuilder {
  private readonly scores: number[] = [];
  private readonly owners: number[] = [];
  /** The highest scores of the cluster in hand, descending. */
  private readonly best: Float64Array;
  private count = 0;

  constructor(private readonly clusters: number) {
    this.best = new Float64Array(scoresPerCluster(clusters)).fill(-Infinity);
  }

  add(score: number): void {
    const { best } = this;
    this.count++;
    let place = best.length - 1;
    if (!(score > best[place])) return;
    for (; place > 0 && score > best[place - 1]; place--) best[place] = best[place - 1];
    best[place] = Math.min(score, 1e100);
  }

  endCluster(owner: number): void {
    const { best } = this;
    for (let i = 0; i < best.length && best[i] > -Infinity; i++) {
      this.scores.push(best[i]);
      this.owners.push(owner);
      best[i] = -Infinity;
    }
  }

  finish(): Extremes {
    const room = mostFlagged(this.clusters) * this.best.length + SHAPE_RANKS[2];
    return highest(room, this.count, new Float64Array(this.scores), new Float64Array(this.owners));
  }
}
