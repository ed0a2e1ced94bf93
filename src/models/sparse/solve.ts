import { fold, type Rowset } from "../../dataset/dataset.js";
import { isLinear } from "../../families/registry.js";
import { addScaled, dot, product, transposed } from "../../numerics/dense.js";
import {
  factorPacked,
  invertPacked,
  packedLogDeterminant,
  pivotOf,
  rowStart,
  solvePackedUpper,
} from "../../numerics/packed.js";
import type { Design } from "../../terms/design.js";
import { blocksOf } from "./columns.js";
import type { Elimination, Problem, Values } from "./state.js";
import { systemPass, type System } from "./system.js";

/** The normal equations at some values, factored, with Newton's step from there. */
export interface Solution {
  values: Values;
  totals: System["totals"];
  /** The packed factor for [W X e]. */
  factor: Float64Array;
  /** The diagonal of the information on [γ β]. */
  diagonal: Float64Array;
  step: Float64Array;
  /** The step's squared length in standard errors, at a dispersion of 1. */
  length: number;
  /** The penalised deviance: for a linear model, after the step. */
  deviance: number;
  /** Of the random effects' penalised information; and of the information on the fixed columns, given them. */
  logDeterminant: number;
  fixedLogDeterminant: number;
  residualDf: number;
  /** The columns of X that the effects and earlier columns determine. */
  aliased: number[];
  outcome: "converged" | "separated" | "stopped";
}

/** Passes of this model take several times the usual work for a row. */
export const COST = 4;

/** `tilt` is the gradient of a linear term in β that is added to the deviance. */
export async function solveAt(
  data: Rowset,
  problem: Problem,
  values: Values,
  tilt?: Float64Array,
  isStart = false,
): Promise<Solution> {
  const system = await fold(data, systemPass, { values, isStart }, "fitting", COST);
  return solveSystem(data.design, problem, values, system, tilt);
}

export function solveSystem(
  design: Design,
  { sizes }: Problem,
  values: Values,
  system: System,
  tilt?: Float64Array,
): Solution {
  const { shared, mixed, dense, diagonal, totals } = system;
  const { effects, slopes } = values;
  const [size, p] = [effects.length, slopes.length];
  const [n, width, last] = [size + p, p + 1, rowStart(size + p)];
  const random = blocksOf(design).findLast(({ term }) => term.isRandom)?.end ?? 0;
  const factor = new Float64Array(rowStart(n + 1));
  const floors = new Float64Array(n + 1);
  factor.set(shared);
  for (let c = 0; c < width; c++) {
    const row = rowStart(size + c);
    for (let j = 0; j < size; j++) factor[row + j] = mixed[j * width + c];
    factor.set(dense.subarray(c * width, c * width + c + 1), row + size);
    if (c < p) floors[size + c] = Math.max(1e-14 * sizes[c] * totals.weight, 1e-10 * dense[c * width + c]);
  }
  for (let j = 0; j < random; j++) {
    factor[rowStart(j) + j] += 1;
    factor[last + j] -= effects[j];
  }
  for (let j = random; j < size; j++) floors[j] = 1e-10 * diagonal[j];
  if (tilt) addScaled(factor.subarray(last + size, last + n), tilt, -0.5);
  const information = new Float64Array(n).map((_, j) => pivotOf(factor, j));
  const squares = factor[last + n];
  factorPacked(factor, n + 1, floors);

  const length = dot(factor, last, factor, last, n);
  const left = Array.from({ length: n - random }, (_, j) => random + j).filter((j) => pivotOf(factor, j) === Infinity);
  return {
    values,
    totals,
    factor,
    diagonal: information,
    step: solvePackedUpper(factor, n, factor.slice(last, last + n)),
    length,
    deviance: dot(effects, 0, effects, 0, random) + (isLinear(values.spec) ? squares - length : totals.deviance),
    logDeterminant: totals.logDeterminant + packedLogDeterminant(factor, 0, random),
    fixedLogDeterminant: packedLogDeterminant(factor, random, n),
    residualDf: totals.rows - totals.rank - (n - random - left.length),
    aliased: left.filter((j) => j >= size).map((j) => j - size),
    outcome: "stopped",
  };
}

export function stepped({ values, step }: Solution, share = 1): Values {
  const { effects, slopes } = values;
  return {
    ...values,
    effects: addScaled(effects.slice(), step.subarray(0, effects.length), share),
    slopes: addScaled(slopes.slice(), step.subarray(effects.length), share),
  };
}

/** A linear model needs one step, and another only if the sums of squares have lost digits. */
export async function refined(data: Rowset, problem: Problem, first: Solution): Promise<Solution> {
  let here = first;
  for (let round = 0; round < 3 && here.length > 1e3 * here.deviance; round++)
    here = await solveAt(data, problem, stepped(here));
  return { ...here, values: stepped(here), outcome: "converged" };
}

/** Minimises the penalised deviance over the slopes and all effects, by Newton's method with step halving. */
export async function solve(data: Rowset, problem: Problem, start: Values, tilt?: Float64Array): Promise<Solution> {
  let here = await solveAt(data, problem, start, tilt);
  if (isLinear(start.spec)) return refined(data, problem, here);
  const { diagonal } = here;
  const heightOf = ({ deviance, values: { slopes } }: Solution): number =>
    deviance + (tilt ? dot(tilt, 0, slopes, 0, tilt.length) : 0);
  // The Laplace approximation errs as much as the modes do, and its differences are to give a Hessian.
  const tolerance = data.design.effects.length > 0 ? 1e-18 : 1e-15;
  for (let iteration = 0; iteration < 100 && Number.isFinite(here.deviance); iteration++) {
    const length = here.length / (start.spec.isCount ? 1 : here.totals.pearson / here.totals.rows);
    // Under separation the steps stay long while the information on them vanishes.
    const movement = here.step.reduce((sum, value, j) => sum + value * value * diagonal[j], 0);
    if (length < 1e-8 && movement > 1e-3 && movement > 1e8 * here.length) return { ...here, outcome: "separated" };
    if (!(length > tolerance)) return { ...here, outcome: "converged" };
    const highest = heightOf(here) + 1e-11 * (1 + Math.abs(here.deviance));
    let next = await solveAt(data, problem, stepped(here), tilt);
    for (let share = 0.5; !(heightOf(next) <= highest); share /= 2) {
      if (share < 1e-9) return { ...here, outcome: length < 1e-8 ? "converged" : "stopped" };
      next = await solveAt(data, problem, stepped(here, share), tilt);
    }
    if (length < 1e-10 && next.length > 0.9 * here.length) return { ...next, outcome: "converged" };
    here = next;
  }
  return here;
}

/** The information on the slopes, with all effects eliminated, at a dispersion of 1. */
export function informationOf({ factor, values: { effects, slopes } }: Solution): Float64Array {
  const [size, p] = [effects.length, slopes.length];
  const root = new Float64Array(p * p);
  for (let i = 0; i < p; i++) root.set(factor.subarray(rowStart(size + i) + size, rowStart(size + i + 1)), i * p);
  return product(root, transposed(root, p, p), p);
}

export function eliminationOf({ factor, values: { effects, slopes } }: Solution): Elimination {
  const [size, p] = [effects.length, slopes.length];
  const regression = new Float64Array(size * p).map((_, at) => factor[rowStart(size + (at % p)) + Math.floor(at / p)]);
  return { inverse: invertPacked(factor, size), regression: solvePackedUpper(factor, size, regression, p) };
}
