import { joined } from "../numerics/buffers.js";

/** The highest scores of one test, each with the number of a row of its cluster. It merges in any order. */
export interface Extremes {
  /** How many scores it keeps, besides all that are above `gross`. */
  room: number;
  gross: number;
  /** How many scores there were in all. */
  count: number;
  /** Once it is full, its lowest score: no later one that is not above this will be kept. Until then, -Infinity. */
  floor: number;
  /** From the highest. */
  scores: Float64Array;
  owners: Float64Array;
}

/** The peers from which a tail is learnt. More would reach into the bulk, which says little of the far tail. */
export const PEERS = 40;

/** The shape of a heavy tail is read from the scores at these ranks, or at lower ones in the same proportion. */
export const SHAPE_RANKS = [30, 150, 750];

/** More clusters than this that look alike may be a kind of their own, and are faults only if they stand far apart. */
export const manyOf = (clusters: number): number =>
  Math.min(5000, Math.max(Math.ceil(clusters / 20), Math.min(10, Math.ceil(clusters / 4))));

/** Z-scores beyond this are all kept, so that however many faults there are, some peers are kept below them. */
export const GROSS_SCORE = 10;

/** With few clusters each gives several of its rows' scores, so that there are enough to learn a tail from. */
const scoresPerCluster = (clusters: number): number => Math.ceil((2 * PEERS) / clusters);

function kept(
  { room, gross }: Pick<Extremes, "room" | "gross">,
  count: number,
  scores: Float64Array,
  owners: Float64Array,
): Extremes {
  const isFull = scores.length === room + countAbove(scores, gross);
  return { room, gross, count, floor: isFull ? scores[scores.length - 1] : -Infinity, scores, owners };
}

function countAbove(descending: Float64Array, bound: number): number {
  const first = descending.findIndex((score) => !(score > bound));
  return first < 0 ? descending.length : first;
}

/** If `a` is full, its arrays are reused. */
export function mergeExtremes(a: Extremes, b: Extremes): Extremes {
  const length = Math.min(
    a.room + countAbove(a.scores, a.gross) + countAbove(b.scores, a.gross),
    a.scores.length + b.scores.length,
  );
  const widened = (values: Float64Array): Float64Array =>
    values.length === length ? values : joined([values, new Float64Array(length - values.length)]);
  const [scores, owners] = [widened(a.scores), widened(a.owners)];
  // From the lowest up, so that no score is overwritten before it has moved.
  for (let i = a.scores.length - 1, j = b.scores.length - 1; j >= 0;) {
    const at = i + j + 1;
    const isFromA = i >= 0 && scores[i] < b.scores[j];
    if (at < length) {
      scores[at] = isFromA ? scores[i] : b.scores[j];
      owners[at] = isFromA ? owners[i] : b.owners[j];
    }
    if (isFromA) i--;
    else j--;
  }
  return kept(a, a.count + b.count, scores, owners);
}

/** The positions of some scores from the highest. Of equal ones, the earlier comes first. */
export const descending = (scores: ArrayLike<number>): number[] =>
  Array.from({ length: scores.length }, (_, i) => i).sort((a, b) => scores[b] - scores[a]);

/** Collects one test's scores in one piece, cluster by cluster. Those not above the earlier pieces' `floor` are only counted. */
export class ExtremesBuilder {
  private readonly scores: number[] = [];
  private readonly owners: number[] = [];
  /** The highest scores of the cluster in hand, descending. */
  private readonly best: Float64Array;
  private count = 0;

  constructor(
    private readonly clusters: number,
    readonly floor = -Infinity,
    private readonly gross = Infinity,
  ) {
    this.best = new Float64Array(scoresPerCluster(clusters)).fill(floor);
  }

  add(score: number): void {
    const { best } = this;
    this.count++;
    let place = best.length - 1;
    if (!(score > best[place])) return;
    for (; place > 0 && score > best[place - 1]; place--) best[place] = best[place - 1];
    best[place] = Math.min(score, 1e100);
  }

  /** Counts scores that are known not to be above the floor. */
  passOver(count: number): void {
    this.count += count;
  }

  endCluster(owner: number): void {
    const { best } = this;
    for (let i = 0; i < best.length && best[i] > this.floor; i++) {
      this.scores.push(best[i]);
      this.owners.push(owner);
      best[i] = this.floor;
    }
  }

  finish(): Extremes {
    const room = manyOf(this.clusters) * this.best.length + SHAPE_RANKS[2];
    const order = descending(this.scores).slice(0, room + this.scores.filter((score) => score > this.gross).length);
    const inOrder = (values: number[]): Float64Array => new Float64Array(order.map((i) => values[i]));
    return kept({ room, gross: this.gross }, this.count, inOrder(this.scores), inOrder(this.owners));
  }
}
