import { grown, room } from "../../numerics/buffers.js";
import { dot } from "../../numerics/dense.js";
import type { Random } from "../../numerics/random.js";
import type { Mixture } from "./mixture.js";
import { Nodes } from "./nodes.js";

/** At each row a particle branches into about this many outcomes. Those likelier than ALWAYS are never skipped. */
const CHILDREN = 6;
const ALWAYS = 0.08;

/** A set of particles. Each is a weighted value of z, summed over the rows taken so far. */
class Cloud {
  count = 0;
  weights: Float64Array = new Float64Array(0);
  nodes: Int32Array = new Int32Array(0);
  lengths: Float64Array = new Float64Array(0);
  sums: Float64Array = new Float64Array(0);

  reserve(count: number, k: number): void {
    [this.weights, this.nodes, this.lengths, this.sums] = [
      room(this.weights, count),
      room(this.nodes, count),
      room(this.lengths, count),
      room(this.sums, count * k),
    ];
  }
}

/**
 * P(|z|² ≥ t) by stochastic enumeration. Rows are added one at a time, each particle branching into the row's
 * outcomes. While there are no more than `size`, that is plain enumeration. Beyond that they are thinned without
 * bias, keeping as many at each distance from t, so that paths of probability 1e-12 are followed as well as common ones.
 */
export class Particles {
  private now = new Cloud();
  private next = new Cloud();
  private readonly nodes = new Nodes();
  private children = 0;
  private parent: Int32Array = new Int32Array(0);
  private value: Float64Array = new Float64Array(0);
  private weight: Float64Array = new Float64Array(0);
  private length: Float64Array = new Float64Array(0);
  private place: Float64Array = new Float64Array(0);
  private bin: Int32Array = new Int32Array(0);
  /** Each generation's parents and outcomes, end to end, for `exact`. */
  private parents: Int32Array = new Int32Array(0);
  private outcomes: Float64Array = new Float64Array(0);

  /** `exact` gives the true statistic of a particle's outcomes, where |z|² is only near it. */
  tail(mixture: Mixture, t: number, size: number, random: Random, exact?: (outcomes: Float64Array) => number): number {
    const { k, rows, weights, starts } = mixture;
    const left = weights.map(() => (exact ? 0.03 : 1e-6) * t);
    this.now.reserve(weights.length, k);
    this.now.count = weights.length;
    weights.forEach((weight, node) => {
      this.now.weights[node] = weight;
      this.now.nodes[node] = node;
      this.now.lengths[node] = dot(starts, node * k, starts, node * k, k);
      for (let j = 0; j < k; j++) this.now.sums[node * k + j] = starts[node * k + j];
      for (let row = 0; row < rows; row++) left[node] += mixture.spread(node * rows + row);
    });

    const generations = [0];
    for (let row = 0; row < rows; row++) {
      const isLast = row === rows - 1 && !exact;
      this.branch(mixture, row, size * CHILDREN * (isLast ? 3 : 1), random);
      if (isLast) return share(this.weight, this.children, (child) => this.length[child] >= t);
      for (let node = 0; node < left.length; node++)
        left[node] = Math.max(1e-6 * t, left[node] - mixture.spread(node * rows + row));
      if (this.children > size) this.thin(left, t, size, random);
      this.advance(mixture, row, exact ? generations[row] : -1);
      generations.push(generations[row] + this.now.count);
    }
    const outcomes = new Float64Array(rows);
    return share(this.now.weights, this.now.count, (particle) => {
      const length = this.now.lengths[particle];
      if (!exact || length < 0.15 * t) return length >= t;
      for (let row = rows - 1, at = particle; row >= 0; at = this.parents[generations[row--] + at])
        outcomes[row] = this.outcomes[generations[row] + at];
      return exact(outcomes) >= t;
    });
  }

  /**
   * Extends each particle by the row's outcomes. If that would exceed `budget`, each takes only every `stride`-th
   * unlikely outcome, at `stride` times the weight, and successive particles take different ones.
   */
  private branch(mixture: Mixture, row: number, budget: number, random: Random): void {
    const { k, rows, vectors, laws } = mixture;
    const { now, nodes } = this;
    const { values, probabilities } = nodes;
    let { parent, value, weight, length } = this;
    let [count, node, stride, turn, at, own] = [0, -1, 1, 0, 0, 0];
    for (let particle = 0; particle < now.count; particle++) {
      if (now.nodes[particle] !== node) {
        node = now.nodes[particle];
        nodes.of(laws[node * rows + row]);
        stride = nodes.count <= 2 ? 1 : Math.ceil((nodes.count * now.count) / budget);
        turn = Math.floor(random.uniform() * stride);
        at = (node * rows + row) * k;
        own = dot(vectors, at, vectors, at, k);
      }
      const need = count + nodes.count;
      if (need > parent.length)
        [parent, value, weight, length] = [this.parent, this.value, this.weight, this.length] = [
          grown(parent, need),
          grown(value, need),
          grown(weight, need),
          grown(length, need),
        ];
      const along = 2 * dot(now.sums, particle * k, vectors, at, k);
      turn = (turn + 1) % stride;
      for (let i = 0, next = turn; i < nodes.count; i++) {
        const isTurn = i === next;
        if (isTurn) next += stride;
        if (!isTurn && probabilities[i] < ALWAYS) continue;
        parent[count] = particle;
        value[count] = values[i];
        weight[count] = now.weights[particle] * probabilities[i] * (probabilities[i] < ALWAYS ? stride : 1);
        length[count++] = Math.max(0, now.lengths[particle] + values[i] * (along + values[i] * own));
      }
    }
    this.children = count;
  }

  /** Fearnhead and Clifford's resampling, within bins of how many deviations a child still is from t. */
  private thin(left: Float64Array, t: number, size: number, random: Random): void {
    const { children, parent, weight, length, now } = this;
    const [place, bin] = ([this.place, this.bin] = [room(this.place, children), room(this.bin, children)]);
    const radius = Math.sqrt(t);
    let [low, high] = [Infinity, -Infinity];
    for (let child = 0; child < children; child++) {
      const rest = left[now.nodes[parent[child]]];
      const gap = (radius - Math.sqrt(length[child] + rest)) / Math.sqrt(rest);
      const at = (place[child] = gap < 0 ? Math.max(-1, gap) : gap / (1 + gap / 8));
      if (at < low) low = at;
      if (at > high) high = at;
    }
    const bins = Math.min(96, size / 10) | 0;
    const [mass, above, cut] = [new Float64Array(bins), new Float64Array(bins), new Float64Array(bins).fill(Infinity)];
    const scale = (bins - 0.001) / (high - low + 1e-6);
    for (let child = 0; child < children; child++) bin[child] = (place[child] - low) * scale;
    for (let round = 0, quota = 0; round < 3; round++) {
      mass.fill(0);
      above.fill(0);
      for (let child = 0; child < children; child++)
        if (weight[child] > cut[bin[child]] * 1.000001) above[bin[child]]++;
        else mass[bin[child]] += weight[child];
      quota ||= size / mass.reduce((filled, sum) => filled + Math.sign(sum), 0);
      for (let b = 0; b < bins; b++) cut[b] = mass[b] / Math.max(1, quota - above[b]);
    }
    const carry = mass.map(() => random.uniform());
    for (let child = 0; child < children; child++) {
      const b = bin[child];
      if (weight[child] >= cut[b]) continue;
      carry[b] += weight[child] / cut[b];
      weight[child] = carry[b] >= 1 ? (carry[b]--, cut[b]) : 0;
    }
  }

  /** Makes the children that have weight the new particles. Their history goes to `history`, unless that is -1. */
  private advance({ k, rows, vectors, laws }: Mixture, row: number, history: number): void {
    const { now, next, children, parent, value, weight, length } = this;
    next.reserve(children, k);
    if (history >= 0)
      [this.parents, this.outcomes] = [
        grown(this.parents, history + children),
        grown(this.outcomes, history + children),
      ];
    let count = 0;
    for (let child = 0; child < children; child++) {
      if (!(weight[child] > 0)) continue;
      const from = parent[child];
      const term = (next.nodes[count] = now.nodes[from]) * rows + row;
      for (let j = 0; j < k; j++)
        next.sums[count * k + j] = now.sums[from * k + j] + value[child] * vectors[term * k + j];
      if (history >= 0) {
        this.parents[history + count] = from;
        this.outcomes[history + count] = Math.max(0, laws[term].mean + value[child]);
      }
      next.weights[count] = weight[child];
      next.lengths[count++] = length[child];
    }
    next.count = count;
    [this.now, this.next] = [next, now];
  }
}

function share(weights: Float64Array, count: number, test: (position: number) => boolean): number {
  let [passed, total] = [0, 0];
  for (let i = 0; i < count; i++) {
    total += weights[i];
    if (test(i)) passed += weights[i];
  }
  return passed / total;
}
