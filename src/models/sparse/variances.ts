import { fold, type Rowset } from "../../dataset/dataset.js";
import { rowsOf } from "../../execution/piece.js";
import { isLinear } from "../../families/registry.js";
import { factored, invertFactored } from "../../numerics/cholesky.js";
import { addScaled, dot, identity, product } from "../../numerics/dense.js";
import { byDifferences, minimise, type Minimum } from "../../numerics/minimise.js";
import { effectCount } from "../../terms/effects.js";
import { effectCells } from "../covariance/structure.js";
import { tiltPass } from "./laplace.js";
import { LinearSolver } from "./linear-solver.js";
import { COST, eliminationOf, informationOf, solve, type Solution } from "./solve.js";
import type { Problem, Values } from "./state.js";

/** The residual variance of a linear model, and the rows that it is divided by. */
export function scaleOf({ deviance, residualDf, totals }: Solution, restricted: boolean): [scale: number, df: number] {
  const df = restricted ? residualDf : totals.rows;
  return [deviance / df, df];
}

/** Minus twice the log-likelihood, but for terms that depend on the data alone. */
export function criterionOf(solution: Solution, restricted: boolean): number {
  const { deviance, logDeterminant, fixedLogDeterminant, values } = solution;
  if (!isLinear(values.spec)) return deviance + logDeterminant;
  const [scale, df] = scaleOf(solution, restricted);
  return logDeterminant + (restricted ? fixedLogDeterminant : 0) + df * (1 + Math.log(2 * Math.PI * scale));
}

const LADDER = [0.15, 0.5, 0.9, 1.6, 2.6, 4];

const inverseOf = (matrix: Float64Array, p: number): Float64Array =>
  invertFactored(factored(matrix, p) ?? identity(p), p);

/** The search for the variance parameters u. Each goes in Λ as sinh(u)·unit. */
export class VarianceSearch {
  private readonly cells: number[];
  private readonly q: number;
  private readonly linear: LinearSolver;
  private tilt?: Float64Array;
  /** The best solution so far, from which the next one starts. */
  private best?: { solution: Solution; height: number };
  private readonly heights = new Map<string, number>();

  constructor(
    private readonly data: Rowset,
    private readonly problem: Problem,
    private readonly start: Values,
  ) {
    this.cells = effectCells(data.design.effects);
    this.q = effectCount(data.design.effects);
    this.linear = new LinearSolver(data, problem, this.q);
  }

  /**
   * Where to climb from, since the likelihood can have several peaks: each peak along a ladder of equal variances. On
   * small data, where it costs little, the ladder's ends too.
   */
  async starts(): Promise<Float64Array[]> {
    const { cells, q } = this;
    const ladder = LADDER.map((u) => Float64Array.from(cells, (cell) => (cell % (q + 1) === 0 ? u : 0)));
    const heights = await this.heightsAt(ladder);
    const work = rowsOf(this.data.pieces) + this.start.effects.length ** 3 / 3000;
    const isSmall = work < (isLinear(this.start.spec) ? 20_000 : 2000);
    const isPeak = (i: number): boolean => !(heights[i - 1] < heights[i] || heights[i + 1] < heights[i]);
    const lowest = heights.indexOf(Math.min(...heights));
    const isOther = (i: number): boolean =>
      i !== lowest && heights[i] < Infinity && (isPeak(i) || (isSmall && i % (LADDER.length - 1) === 0));
    return [ladder[lowest], ...ladder.filter((_, i) => isOther(i))];
  }

  async climb(from: Float64Array): Promise<Minimum & { solution: Solution }> {
    const { data } = this;
    let point = from;
    this.retilt(this.start.tilt);
    // The Laplace approximation's log-determinant depends on β. It is held linear in β, until that line stops moving.
    for (let round = 0; ; round++) {
      const minimum = await minimise(
        byDifferences((points) => this.heightsAt(points)),
        point,
      );
      point = minimum.point.map((u) => (Math.abs(u) < 1e-6 ? 0 : u));
      const solution = await this.solveAt(point);
      if (isLinear(this.start.spec) || solution.outcome !== "converged") return { ...minimum, point, solution };
      const tilt = await fold(data, tiltPass, { ...eliminationOf(solution), values: solution.values }, "fitting", COST);
      const p = tilt.length;
      const change = addScaled(tilt.slice(), this.tilt ?? new Float64Array(p), -1);
      const isSettled = dot(change, 0, product(inverseOf(informationOf(solution), p), change, p), 0, p) < 1e-8;
      if (isSettled || round === 40) return { ...minimum, point, solution, converged: minimum.converged && isSettled };
      this.retilt(tilt);
    }
  }

  private retilt(tilt: Float64Array | undefined): void {
    if (tilt !== this.tilt) this.heights.clear();
    this.tilt = tilt;
    this.best &&= { ...this.best, height: Infinity };
  }

  /** How F⁻¹ changes for one standard error along each direction of a linear model's variance parameters. */
  async sensitivities({ point, spread }: Minimum): Promise<Float64Array[]> {
    const step = 1e-3;
    const covarianceAt = async (direction: Float64Array, by: number): Promise<Float64Array> => {
      const solution = await this.solveAt(addScaled(point.slice(), direction, by));
      const [scale] = scaleOf(solution, this.problem.restricted);
      return inverseOf(informationOf(solution), this.start.slopes.length).map((value) => value * scale);
    };
    const found: Float64Array[] = [];
    for (const direction of spread) {
      const change = addScaled(await covarianceAt(direction, step), await covarianceAt(direction, -step), -1);
      found.push(change.map((value) => (value * Math.SQRT2) / (2 * step)));
    }
    return found;
  }

  private solveAt(point: Float64Array): Promise<Solution> {
    const lambda = new Float64Array(this.q * this.q);
    this.cells.forEach((cell, i) => (lambda[cell] = Math.sinh(point[i]) * this.problem.unit));
    const values = { ...(this.best?.solution.values ?? this.start), lambda, tilt: this.tilt };
    return isLinear(values.spec) ? this.linear.solve(values) : solve(this.data, this.problem, values, this.tilt);
  }

  private async heightsAt(points: Float64Array[]): Promise<number[]> {
    const found: number[] = [];
    for (const point of points) {
      let height = this.heights.get(point.join());
      if (height === undefined) {
        const solution = await this.solveAt(point);
        height = criterionOf(solution, this.problem.restricted);
        if (!Number.isFinite(height) || solution.aliased.length > 0) height = Infinity;
        if (height < (this.best?.height ?? Infinity)) this.best = { solution, height };
        this.heights.set(point.join(), height);
      }
      found.push(height);
    }
    return found;
  }
}
