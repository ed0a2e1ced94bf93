import type { Contribution } from "../models/model.js";
import { cholesky, solveFactored } from "../numerics/cholesky.js";
import { addGram, dot } from "../numerics/dense.js";
import { symmetricEigen } from "../numerics/eigen.js";

/** If the other units hold less than this share of the information in a direction, deleting the unit loses it. */
const SINGULAR = 1e-9;

/**
 * Computes the shift δ in the estimates when a unit is deleted, in coordinates where the total information F is I. For
 * a contribution [A u] of r rows and p coefficients, δ = (I - AᵀA)⁻¹Aᵀu. By Sherman-Morrison-Woodbury that is also
 * Aᵀ(I - AAᵀ)⁻¹u, so the smaller system is solved, of order n = min(r, p). The fields describe the last unit deleted,
 * and their arrays are reused.
 */
export class Deletion {
  /** The number of quantities that influence is measured on. */
  readonly k: number;
  /** The unit's score f = Aᵀu and the shift δ: p values for each response. */
  readonly score: Float64Array;
  readonly shift: Float64Array;
  /** The shift's squared length on those quantities: k times Cook's distance. */
  distance = NaN;
  leverage = NaN;
  isEstimable = true;
  /** Whether the quantities can be estimated without the unit, though other coefficients may be lost. */
  isDefined = true;
  order = 0;
  /**
   * 1 for a unit in the fit; -1 for one that the fit was made without. For the latter, δ = (I + AᵀA)⁻¹Aᵀu is the shift
   * from adding the unit, and `nu` holds the variances of that shift.
   */
  sign = 1;
  /** After `decompose`: the eigenvalues ν of (F - S)⁻¹S, Infinity where a direction is lost. */
  readonly nu: Float64Array;
  /** After `decompose(true)`: rows Dⱼ with (F - S)⁻¹ - F⁻¹ = ΣDⱼDⱼᵀ; a lost direction's row has length 1 instead. */
  readonly directions: Float64Array;
  /** After `weigh`: the weights of the χ² terms that make up `distance`. */
  readonly weights: Float64Array;
  weightCount = 0;

  unit: Contribution = { matrix: new Float64Array(0), at: 0, rows: 0 };
  private readonly hat: Float64Array;
  private readonly work: Float64Array;
  private readonly vectors: Float64Array;
  private readonly side: Float64Array;
  private decomposed: "no" | "values" | "vectors" = "no";
  private isWeighed = false;

  constructor(
    readonly p: number,
    readonly projector: Float64Array | null,
    readonly responses = 1,
  ) {
    this.k = projector ? projector.length / p : p;
    [this.score, this.shift] = [new Float64Array(p * responses), new Float64Array(p * responses)];
    [this.nu, this.weights, this.side] = Array.from({ length: 3 }, () => new Float64Array(p));
    [this.hat, this.work, this.vectors, this.directions] = Array.from({ length: 4 }, () => new Float64Array(p * p));
  }

  delete(unit: Contribution, sign = 1): void {
    const { p, hat, work, side, shift, score, responses } = this;
    this.sign = sign;
    const { matrix, at, rows } = (this.unit = unit);
    const width = p + responses;
    const n = (this.order = Math.min(rows, p));
    scoreOf(unit, p, score);
    if (rows < p) {
      for (let i = 0; i < n; i++)
        for (let j = 0; j <= i; j++) hat[i * n + j] = dot(matrix, at + i * width, matrix, at + j * width, p);
    } else addGram(hat.fill(0), p, matrix, at, rows, width);
    this.leverage = 0;
    for (let i = 0; i < n; i++) this.leverage += hat[i * n + i];
    this.decomposed = "no";
    this.isWeighed = false;
    this.isEstimable = this.isDefined = true;

    // No eigenvalue exceeds the leverage, so all but a few units are far from singular.
    if (this.leverage > 0.5) this.decompose(true);
    else {
      for (let i = 0; i < n; i++)
        for (let j = 0; j <= i; j++) work[i * n + j] = (i === j ? 1 : 0) - sign * hat[i * n + j];
      cholesky(work, n);
      for (let response = 0; response < responses; response++) {
        for (let i = 0; i < n; i++) side[i] = this.rightSide(i, response);
        this.toCoefficientSpace(solveFactored(work, n, side), 0, shift, response * p);
      }
    }
    this.distance = this.lengthsOf(shift, 0, responses, p);
  }

  /** The squared length of a whitened vector on the chosen quantities. */
  lengthOf(vector: Float64Array, at: number): number {
    const { p, projector } = this;
    if (!projector) return dot(vector, at, vector, at, p);
    let sum = 0;
    for (let i = 0; i < this.k; i++) sum += dot(projector, i * p, vector, at, p) ** 2;
    return sum;
  }

  /** The sum of `lengthOf` over `count` vectors that lie `stride` apart. */
  lengthsOf(vectors: Float64Array, at: number, count: number, stride: number): number {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += this.lengthOf(vectors, at + i * stride);
    return sum;
  }

  /** Lower bounds on the sum and the sum of squares of `weights`. For a unit in the fit they take no decomposition. */
  weightBounds(): [sum: number, squares: number] {
    if (this.sign < 0) {
      this.weigh();
      return [this.nullMean() / this.responses, this.nullVariance() / (2 * this.responses)];
    }
    const [hat, n] = this.projector ? [this.projectedHat(this.projector), this.k] : [this.hat, this.order];
    let [trace, squares] = [0, 0];
    for (let i = 0; i < n; i++) trace += hat[i * n + i];
    for (let i = 0; i < n; i++) squares += 2 * dot(hat, i * n, hat, i * n, i) + hat[i * n + i] ** 2;
    return [trace, squares];
  }

  decompose(withVectors = false): void {
    if (this.decomposed === "vectors" || (this.decomposed === "values" && !withVectors)) return;
    const { order: n, nu, work } = this;
    for (let i = 0; i < n * n; i++) work[i] = this.hat[i];
    symmetricEigen(work, n, nu, withVectors ? this.vectors : undefined);
    if (withVectors) this.solveBySpectrum();
    for (let j = 0; j < n; j++)
      nu[j] = 1 - this.sign * nu[j] < SINGULAR ? Infinity : Math.max(0, nu[j] / (1 - this.sign * nu[j]));
    this.decomposed = withVectors ? "vectors" : "values";
  }

  /**
   * Fills `weights`. On all coefficients they are ν; on k chosen quantities, the eigenvalues of ΣDⱼDⱼᵀ projected there.
   */
  weigh(): void {
    if (this.isWeighed) return;
    this.isWeighed = true;
    this.decompose(this.projector !== null);
    const { p, k, order: n, projector, nu, weights, work, vectors } = this;
    this.weightCount = projector ? k : n;
    if (!projector) {
      for (let j = 0; j < n; j++) weights[j] = nu[j];
      return;
    }
    let total = 0;
    for (let j = 0; j < n; j++) {
      if (nu[j] < Infinity) total += nu[j];
      for (let i = 0; i < k; i++)
        vectors[j * k + i] = nu[j] < Infinity ? dot(projector, i * p, this.directions, j * p, p) : 0;
    }
    addGram(work.fill(0, 0, k * k), k, vectors, 0, n);
    symmetricEigen(work, k, weights);
    // A unit that cannot move the quantities leaves only rounding here, and rounding must not get a p-value.
    for (let i = 0; i < k; i++) if (weights[i] < 1e-18 * total) weights[i] = 0;
  }

  nullMean(): number {
    let sum = 0;
    for (let j = 0; j < this.weightCount; j++) sum += this.weights[j];
    return this.responses * sum;
  }

  /** The variance of `distance` if the errors are Gaussian. Like `nullMean`, it needs `weigh` first. */
  nullVariance(): number {
    return 2 * this.responses * dot(this.weights, 0, this.weights, 0, this.weightCount);
  }

  /** The unit's information on the chosen quantities, k×k. */
  private projectedHat(projector: Float64Array): Float64Array {
    const { p, k, work, side } = this;
    const { matrix, at, rows } = this.unit;
    work.fill(0, 0, k * k);
    for (let row = 0; row < rows; row++) {
      for (let i = 0; i < k; i++) side[i] = dot(projector, i * p, matrix, at + row * (p + this.responses), p);
      addGram(work, k, side, 0, 1);
    }
    return work;
  }

  /** Here `nu` still holds the eigenvalues of the hat matrix. A lost direction is left out of the shift. */
  private solveBySpectrum(): void {
    const { p, order: n, nu, vectors, directions, shift } = this;
    const { rows } = this.unit;
    shift.fill(0);
    for (let j = 0; j < n; j++) {
      this.toCoefficientSpace(vectors, j * n, directions, j * p);
      const left = 1 - this.sign * nu[j];
      if (left < SINGULAR) {
        this.isEstimable = false;
        if (this.lengthOf(directions, j * p) > 1e-10) this.isDefined = false;
        continue;
      }
      for (let response = 0; response < this.responses; response++) {
        let along = 0;
        for (let i = 0; i < n; i++) along += vectors[j * n + i] * this.rightSide(i, response);
        for (let i = 0; i < p; i++) shift[response * p + i] += (directions[j * p + i] * along) / left;
      }
      const scale = Math.sqrt((rows < p ? 1 : Math.max(0, nu[j])) / left);
      for (let i = 0; i < p; i++) directions[j * p + i] *= scale;
    }
  }

  /** An entry of the system's right-hand side: of u if the unit has fewer than p rows, and otherwise of f. */
  private rightSide(i: number, response: number): number {
    const { p, unit } = this;
    return unit.rows < p
      ? unit.matrix[unit.at + i * (p + this.responses) + p + response]
      : this.score[response * p + i];
  }

  /** Maps a vector v of the system solved to p coefficients: Aᵀv if the unit has fewer than p rows, and otherwise v. */
  private toCoefficientSpace(vector: Float64Array, from: number, out: Float64Array, to: number): void {
    const { p } = this;
    const { matrix, at, rows } = this.unit;
    for (let j = 0; j < p; j++) out[to + j] = rows < p ? 0 : vector[from + j];
    if (rows < p)
      for (let i = 0; i < rows; i++)
        for (let j = 0; j < p; j++) out[to + j] += vector[from + i] * matrix[at + i * (p + this.responses) + j];
  }
}

/** f = Aᵀu, for as many responses as `out` has room for. */
export function scoreOf({ matrix, at, rows }: Contribution, p: number, out: Float64Array): Float64Array {
  const width = p + out.length / p;
  for (let j = 0; j < out.length; j++) out[j] = 0;
  for (let first = 0, column = p; first < out.length; first += p, column++)
    for (let row = at; row < at + rows * width; row += width) {
      const residual = matrix[row + column];
      for (let j = 0; j < p; j++) out[first + j] += matrix[row + j] * residual;
    }
  return out;
}
