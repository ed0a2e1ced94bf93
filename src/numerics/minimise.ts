import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { addScaled, dot, product, toRows } from "./dense.js";

export interface LocalModel {
  value: number;
  gradient: Float64Array;
  /** In full. Where it is absent, the last one given is carried on by BFGS. */
  hessian?: Float64Array;
}

/** A smooth function of a few parameters on a scale of about 1. It is Infinity where it is undefined. */
export interface Objective {
  value(point: Float64Array): Promise<number>;
  /** The first call must give a Hessian, or a guess at one. */
  local(point: Float64Array): Promise<LocalModel>;
}

export interface Minimum {
  point: Float64Array;
  converged: boolean;
  /** Rows dₐ with Σ dₐdₐᵀ the inverse Hessian, flat directions left out. */
  spread: Float64Array[];
}

const LONGEST_STEP = 2;
const DIFFERENCE = 2e-4;

/** An objective whose derivatives are finite differences. All points of a stencil go in one call, and so in one pass. */
export function byDifferences(values: (points: Float64Array[]) => Promise<number[]>): Objective {
  return {
    value: async (point) => (await values([point]))[0],
    async local(point) {
      const k = point.length;
      const moved = (from: Float64Array, i: number, by: number): Float64Array => from.with(i, from[i] + by);
      const points = [point];
      for (let i = 0; i < k; i++) points.push(moved(point, i, DIFFERENCE), moved(point, i, -DIFFERENCE));
      for (let i = 0; i < k; i++) for (let j = 0; j < i; j++) points.push(moved(points[1 + 2 * i], j, DIFFERENCE));
      const f = await values(points);
      const gradient = new Float64Array(k);
      const hessian = new Float64Array(k * k);
      for (let i = 0, corner = 1 + 2 * k; i < k; i++) {
        gradient[i] = (f[1 + 2 * i] - f[2 + 2 * i]) / (2 * DIFFERENCE);
        hessian[i * k + i] = (f[1 + 2 * i] - 2 * f[0] + f[2 + 2 * i]) / DIFFERENCE ** 2;
        for (let j = 0; j < i; j++)
          hessian[i * k + j] = hessian[j * k + i] =
            (f[corner++] - f[1 + 2 * i] - f[1 + 2 * j] + f[0]) / DIFFERENCE ** 2;
      }
      return { value: f[0], gradient, hessian };
    },
  };
}

/**
 * For the points of a stencil of `byDifferences` after its centre: the weights of their rises over the centre that give
 * the rise of the quadratic through them, at `offset` from the centre.
 */
export function stencilWeights(offset: Float64Array): number[] {
  const t = Array.from(offset, (value) => value / DIFFERENCE);
  const weights = t.flatMap((value) => [(value * (value + 1)) / 2, (value * (value - 1)) / 2]);
  for (let i = 0; i < t.length; i++)
    for (let j = 0; j < i; j++) {
      weights.push(t[i] * t[j]);
      weights[2 * i] -= t[i] * t[j];
      weights[2 * j] -= t[i] * t[j];
    }
  return weights;
}

interface Axis {
  curvature: number;
  direction: Float64Array;
}

function axesOf(hessian: Float64Array, k: number): Axis[] {
  if (k === 1) return [{ curvature: hessian[0], direction: Float64Array.of(1) }];
  const eigen = new EigenvalueDecomposition(new Matrix(toRows(hessian, k)), { assumeSymmetric: true });
  const vectors = eigen.eigenvectorMatrix;
  return eigen.realEigenvalues.map((curvature, j) => ({
    curvature,
    direction: Float64Array.from(vectors.getColumn(j)),
  }));
}

/** Newton's step with each curvature made positive. At a saddle, such as a variance of zero, it steps off. */
function newtonStep(axes: Axis[], gradient: Float64Array, flat: number): Float64Array {
  const step = new Float64Array(gradient.length);
  for (const { curvature, direction } of axes) {
    const slope = dot(direction, 0, gradient, 0, gradient.length);
    const length = Math.abs(slope) / Math.max(Math.abs(curvature), flat);
    addScaled(
      step,
      direction,
      (slope > 0 ? -1 : 1) * Math.min(LONGEST_STEP, curvature < -flat * 1e3 ? Math.max(length, 0.2) : length),
    );
  }
  return step;
}

function updateBfgs(hessian: Float64Array, step: Float64Array, change: Float64Array): void {
  const k = step.length;
  const image = product(hessian, step, k);
  const before = dot(step, 0, image, 0, k);
  const seen = dot(step, 0, change, 0, k);
  if (!(seen > 1e-6 * before && before > 0)) return;
  for (let i = 0; i < k; i++)
    for (let j = 0; j < k; j++) hessian[i * k + j] += (change[i] * change[j]) / seen - (image[i] * image[j]) / before;
}

/** Minimises by Newton's method, or BFGS, with step halving. It stops when the gain is lost in rounding, or `isDone`. */
export async function minimise(
  objective: Objective,
  start: Float64Array,
  iterations = 200,
  isDone?: (point: Float64Array) => boolean,
): Promise<Minimum> {
  const k = start.length;
  let point = start;
  let here = await objective.local(point);
  let hessian = here.hessian ?? new Float64Array(k * k);
  let axes: Axis[] = [];
  let flat = 0;
  const result = (converged: boolean): Minimum => ({
    point,
    converged,
    spread: axes
      .filter((axis) => axis.curvature > 1e4 * flat)
      .map((axis) => axis.direction.map((x) => x / Math.sqrt(axis.curvature))),
  });

  for (let iteration = 0; iteration < iterations; iteration++) {
    if (![here.value, ...here.gradient].every(Number.isFinite) || !hessian.every(Number.isFinite)) return result(false);
    const noise = 1e-14 * Math.abs(here.value) + 1e-11;
    axes = axesOf(hessian, k);
    flat = 1e-6 + 1e3 * noise;
    const step = newtonStep(axes, here.gradient, flat);
    const gain = -dot(step, 0, here.gradient, 0, k);
    const short = step.every((length) => Math.abs(length) < 1e-3);
    if (gain < (here.hessian ? 1e3 : 1) * noise && short) {
      point = addScaled(point.slice(), step);
      return result(true);
    }
    let next = addScaled(point.slice(), step);
    let value = await objective.value(next);
    for (let halving = 0; !(value < here.value); halving++) {
      if (halving === 25 || (gain * 0.5 ** halving < noise && halving > 5)) return result(gain < 1e-4 + 1e4 * noise);
      next = addScaled(point.slice(), addScaled(step, step, -0.5));
      value = await objective.value(next);
    }
    point = next;
    if (isDone?.(point)) return result(false);
    if (here.value - value < noise && gain < 1e3 * noise) return result(true);
    const there = await objective.local(point);
    if (there.hessian) hessian = there.hessian;
    else updateBfgs(hessian, step, addScaled(there.gradient.slice(), here.gradient, -1));
    here = there;
  }
  return result(false);
}
