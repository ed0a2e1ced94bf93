import { grown, room } from "../../numerics/buffers.js";
import { dot } from "../../numerics/dense.js";
import type { Mixture } from "./mixture.js";

/** Rows come in falling order of their share of the statistic, and only the first few can carry it far alone. */
const LEADING_ROWS = 12;
/** Directions with a larger cosine count as one. */
const ALIKE = 0.95;
/** Tilts whose chance is this many powers of e under the best are left out. */
const NEGLIGIBLE = 8;

/**
 * The likely ways for z, a sum over Poisson rows, to reach the sphere |z|² = t. Each is a tilt: one node of the
 * mixture, with every outcome's probability multiplied by exp(s·z - cumulant). A node's tilts are adjacent.
 */
export class Tilts {
  count = 0;
  nodes: Int32Array = new Int32Array(0);
  /** By tilt: k values of s, and each row's tilted mean. */
  s: Float64Array = new Float64Array(0);
  means: Float64Array = new Float64Array(0);
  cumulants: Float64Array = new Float64Array(0);
  /** The logarithm of the node's weight times Chernoff's bound on going as far as the tilt does; and the largest. */
  logChances: Float64Array = new Float64Array(0);
  best = -Infinity;
  /** For the node in hand: the rows' means, their vectors along a direction, and the directions tried. */
  private plain: Float64Array = new Float64Array(0);
  private along: Float64Array = new Float64Array(0);
  private direction: Float64Array = new Float64Array(0);
  private tried: Float64Array = new Float64Array(0);
  private triedCount = 0;

  find(mixture: Mixture, t: number): void {
    const { k, rows, weights } = mixture;
    this.count = 0;
    this.best = -Infinity;
    this.plain = room(this.plain, rows);
    this.along = room(this.along, rows);
    this.direction = room(this.direction, k);
    for (const node of [...weights.keys()].sort((a, b) => weights[b] - weights[a]))
      if (Math.log(weights[node]) > this.best - NEGLIGIBLE) this.addNode(mixture, node, t);
    this.dropNegligible(k, rows);
  }

  /** Tries each leading row, the node's own start, and both ways along each axis. */
  private addNode(mixture: Mixture, node: number, t: number): void {
    const { k, rows, vectors, starts, laws, weights } = mixture;
    const { plain, direction } = this;
    let spread = 0;
    for (let i = 0; i < rows; i++) {
      plain[i] = laws[node * rows + i].mean;
      spread += mixture.spread(node * rows + i);
    }
    // The scatter across a direction supplies part of the length.
    const radius = Math.sqrt(Math.max(0.3 * t, t - spread * (1 - 1 / k)));
    const first = this.count;
    let logChance = Math.log(weights[node]);
    if (dot(starts, node * k, starts, node * k, k) < radius * radius) {
      const leading = Math.min(rows, LEADING_ROWS);
      this.triedCount = 0;
      for (let seed = 0; seed <= leading + 2 * k; seed++) {
        const axis = seed - leading - 1;
        for (let j = 0; j < k; j++)
          if (axis >= 0) direction[j] = axis === j ? 1 : axis === j + k ? -1 : 0;
          else direction[j] = seed < leading ? vectors[(node * rows + seed) * k + j] : starts[node * k + j];
        // Where a tilt really takes z is nearer a saddlepoint than where it aimed.
        for (let step = 0; step < 3 && this.isNew(k) && this.follow(mixture, node, radius); step++);
      }
      // The untilted law bounds the weights, and needs only a small share of the draws.
      logChance = -Infinity;
      for (let tilt = first; tilt < this.count; tilt++) logChance = Math.max(logChance, this.logChances[tilt] - 1);
    }
    this.reserve(k, rows);
    this.s.fill(0, this.count * k, (this.count + 1) * k);
    for (let i = 0; i < rows; i++) this.means[this.count * rows + i] = plain[i];
    this.keep(node, 0, logChance);
  }

  /** Makes `direction` a unit vector, and notes it unless one like it has been tried. */
  private isNew(k: number): boolean {
    const { direction } = this;
    const length = Math.sqrt(dot(direction, 0, direction, 0, k));
    if (!(length > 0)) return false;
    for (let j = 0; j < k; j++) direction[j] /= length;
    for (let i = 0; i < this.triedCount; i++) if (dot(this.tried, i * k, direction, 0, k) > ALIKE) return false;
    this.tried = grown(this.tried, (this.triedCount + 1) * k);
    for (let j = 0; j < k; j++) this.tried[this.triedCount * k + j] = direction[j];
    this.triedCount++;
    return true;
  }

  /** Adds the tilt that moves z as far as `radius` along `direction`, which then becomes the tilted mean of z. */
  private follow({ k, rows, vectors, starts, weights }: Mixture, node: number, radius: number): boolean {
    const { plain, along, direction } = this;
    for (let i = 0; i < rows; i++) along[i] = dot(direction, 0, vectors, (node * rows + i) * k, k);
    const already = dot(direction, 0, starts, node * k, k);
    this.reserve(k, rows);
    const tau = this.strength(rows, radius - already);
    if (!(tau > 0)) return false;
    const { s, means, count } = this;
    for (let j = 0; j < k; j++) {
      s[count * k + j] = tau * direction[j];
      direction[j] = starts[node * k + j];
    }
    let cumulant = tau * already;
    for (let i = 0; i < rows; i++) {
      const rise = means[count * rows + i] - plain[i];
      cumulant += rise - plain[i] * tau * along[i];
      for (let j = 0; j < k; j++) direction[j] += vectors[(node * rows + i) * k + j] * rise;
    }
    this.keep(node, cumulant, Math.log(weights[node]) + cumulant - dot(s, count * k, direction, 0, k));
    return true;
  }

  /** The size of s at which the mean of z has moved by about `gap`, by Newton's method. It writes the tilted means. */
  private strength(rows: number, gap: number): number {
    const { plain, along, means, count } = this;
    let variance = 0;
    let longest = 0;
    for (let i = 0; i < rows; i++) {
      variance += plain[i] * along[i] * along[i];
      if (along[i] > along[longest]) longest = i;
    }
    // Every row moves z the same way, so none need cover more than the whole gap.
    const ceiling =
      along[longest] > 0 ? Math.log1p(gap / (plain[longest] * along[longest])) / along[longest] : Infinity;
    let tau = Math.min(gap / variance, ceiling);
    for (let iteration = 0; iteration < 8 && tau < Infinity; iteration++) {
      let moved = 0;
      let slope = 0;
      for (let i = 0; i < rows; i++) {
        const tilted = (means[count * rows + i] = plain[i] * Math.exp(tau * along[i]));
        moved += along[i] * (tilted - plain[i]);
        slope += along[i] * along[i] * tilted;
      }
      if (Math.abs(moved - gap) < 0.03 * gap) return tau;
      tau = Math.max(tau / 2, Math.min(ceiling, 2 * tau, tau + (moved * Math.log(gap / moved)) / slope));
    }
    // Counts stop at zero, so some directions cannot be followed that far.
    return NaN;
  }

  private reserve(k: number, rows: number): void {
    const size = this.count + 1;
    this.nodes = grown(this.nodes, size);
    this.s = grown(this.s, size * k);
    this.means = grown(this.means, size * rows);
    this.cumulants = grown(this.cumulants, size);
    this.logChances = grown(this.logChances, size);
  }

  private keep(node: number, cumulant: number, logChance: number): void {
    this.nodes[this.count] = node;
    this.cumulants[this.count] = cumulant;
    this.logChances[this.count++] = logChance;
    this.best = Math.max(this.best, logChance);
  }

  private dropNegligible(k: number, rows: number): void {
    const { count, s, means } = this;
    this.count = 0;
    for (let tilt = 0; tilt < count; tilt++) {
      if (!(this.logChances[tilt] > this.best - NEGLIGIBLE)) continue;
      for (let j = 0; j < k; j++) s[this.count * k + j] = s[tilt * k + j];
      for (let i = 0; i < rows; i++) means[this.count * rows + i] = means[tilt * rows + i];
      this.keep(this.nodes[tilt], this.cumulants[tilt], this.logChances[tilt]);
    }
  }
}
