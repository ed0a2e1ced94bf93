import { fold, type Rowset } from "../../dataset/dataset.js";
import { addScaled, identity, mirrored } from "../../numerics/dense.js";
import { symmetricEigen } from "../../numerics/eigen.js";
import type { ErrorSpec } from "../covariance/spec.js";
import type { Structure } from "../covariance/structure.js";
import type { OutcomeSpec } from "../generalised/outcome.js";
import { stepOf } from "../glm/scoring.js";
import { geePass, Moment, type GeeSums } from "./sums.js";

export interface GeeProblem {
  spec: OutcomeSpec;
  structure: Structure["errors"];
  /** Set if the working correlation stays as it is given. */
  isHeld?: boolean;
}

/** A working correlation: one value, or for unstructured errors a matrix. */
export interface Working {
  values: Float64Array;
  /** Whether the moment estimate was no correlation, and has been pulled in until it is. */
  isBounded: boolean;
}

export interface GeeSolution {
  estimate: Float64Array;
  working: Working;
  errors: ErrorSpec;
  /** Pearson's χ² over the rows, as in geepack. */
  dispersion: number;
  /** The covariance of the Pearson rows is `errors` times this. */
  scale: number;
  information: Float64Array;
  converged: boolean;
}

const LEAST_EIGENVALUE = 0.01;
const EXPLODED = 1e8;
/** The shares of a working correlation that are tried in turn. The last is independence, within the range of ar1. */
const HELD_SHARES = [0.5, 0.25, 0.1, 1e-9];

const between = (from: Float64Array, to: Float64Array, share: number): Float64Array =>
  from.map((value, i) => value + share * (to[i] - value));

const lagUnit = (structure: GeeProblem["structure"]): number =>
  structure.kind === "ar1" && !structure.signed ? structure.typicalGap : 1;

export function firstWorking(structure: GeeProblem["structure"]): Working {
  if (structure.kind === "unstructured") return { values: identity(structure.times.length), isBounded: false };
  return {
    values: Float64Array.of(structure.kind === "ar1" ? 0.3 ** (lagUnit(structure) / structure.typicalGap) : 0),
    isBounded: false,
  };
}

function errorsOf(structure: GeeProblem["structure"], { values }: Working): ErrorSpec {
  const [rho] = values;
  if (structure.kind === "exchangeable") return { kind: structure.kind, gamma: rho / (1 - rho) };
  if (structure.kind === "ar1")
    return { kind: structure.kind, rate: -Math.log(Math.abs(rho)) / lagUnit(structure), isNegative: rho < 0 };
  return structure.kind === "unstructured"
    ? { kind: structure.kind, times: structure.times, matrix: values }
    : structure;
}

function nextWorking(
  structure: GeeProblem["structure"],
  { values: [rho], isBounded }: Working,
  { moments, byTimes }: GeeSums,
  dispersion: number,
): Working {
  const within = (value: number, low: number, high: number): Working => ({
    values: Float64Array.of(Math.min(high, Math.max(low, value))),
    isBounded: value < low || value > high,
  });
  switch (structure.kind) {
    case "independence":
      return firstWorking(structure);
    case "exchangeable": {
      // Large deviant clusters can take geepack's estimate past 1. Weighing clusters by rows, not pairs, cannot.
      const byPairs = moments[Moment.PairProducts] / moments[Moment.Pairs] / dispersion;
      const isTooLarge = byPairs > 0.999 || (isBounded && byPairs > 0.9);
      const next = within(
        isTooLarge ? moments[Moment.RowProducts] / moments[Moment.Squares] : byPairs,
        -0.99 / (structure.largestCluster - 1),
        0.999,
      );
      return { ...next, isBounded: next.isBounded || isTooLarge };
    }
    case "ar1": {
      // One Gauss-Newton step towards the ρ whose powers best fit the products of neighbours.
      const step = (moments[Moment.LagProducts] / dispersion - moments[Moment.LagFitted]) / moments[Moment.LagSlopes];
      const next =
        rho +
        Math.max(
          structure.signed ? -0.5 * (1 - Math.abs(rho)) - 0.01 * (1 - rho) ** 2 : -0.7 * rho,
          Math.min(0.7 * (1 - rho), step || 0),
        );
      return {
        ...within(next, structure.signed ? -0.999 : 1e-9, 1 - 1e-9),
        isBounded: next > 1 - 1e-9 || next < -0.999,
      };
    }
    case "unstructured": {
      const size = structure.times.length;
      const values = mirrored(
        identity(size).map((one, at) => one || byTimes[at] / (byTimes[size * size + at] * dispersion) || 0),
        size,
      );
      // Shrinking towards I by just enough is continuous in the residuals, so the iteration can settle.
      const eigenvalues = new Float64Array(size);
      symmetricEigen(values.slice(), size, eigenvalues);
      const share = (1 - LEAST_EIGENVALUE) / (1 - Math.min(LEAST_EIGENVALUE, ...eigenvalues));
      return { values: between(identity(size), values, share), isBounded: share < 1 };
    }
  }
}

/**
 * Liang and Zeger's iteration. One pass gives the step for the coefficients and the moments for the correlation.
 * There is no objective to halve steps on, so they are damped whenever they stop shrinking. The result is null if the
 * iteration ends over a standard error from a solution.
 */
export async function solveGee(
  data: Rowset,
  { spec, structure, isHeld }: GeeProblem,
  start: Float64Array,
  first: Working,
): Promise<GeeSolution | null> {
  let [estimate, working] = [start, first];
  let last: GeeSolution | null = null;
  let [share, lastLength, firstDispersion] = [1, Infinity, 0];
  for (let iteration = 0; iteration < 300; iteration++) {
    const errors = errorsOf(structure, working);
    const sums = await fold(data, geePass, { spec, coefficients: estimate, errors, gap: lagUnit(structure) });
    const { step, information, length } = stepOf(sums.gram, start.length);
    if (!step || !sums.isInRange) {
      if (!last) return null;
      estimate = between(last.estimate, estimate, 0.5);
      continue;
    }
    const dispersion = sums.moments[Moment.Squares] / sums.moments[Moment.Rows];
    // Steps are measured against the dispersion, so once that has exploded any point would pass for a solution.
    if (dispersion > EXPLODED * (firstDispersion ||= dispersion)) return null;
    const scale = dispersion * (structure.kind === "exchangeable" ? 1 - working.values[0] : 1);
    const next = isHeld ? working : nextWorking(structure, working, sums, dispersion);
    const converged =
      length / scale < 1e-14 && next.values.every((value, i) => Math.abs(value - working.values[i]) < 1e-8);
    last = {
      estimate,
      working,
      errors,
      dispersion,
      scale,
      information: information.map((value) => value / scale),

      converged,
    };
    if (converged) return last;
    // The first steps grow as a matter of course, while the correlation leaves its start.
    share = iteration > 2 && length / scale > 0.8 * lastLength ? Math.max(0.2, share / 2) : Math.min(1, share * 1.2);
    lastLength = length / scale;
    estimate = addScaled(estimate.slice(), step, share);
    working = { ...next, values: between(working.values, next.values, share) };
  }
  return lastLength < 1 ? last : null;
}

/** The moment estimate of the working correlation at given coefficients. That of ar1 takes several steps. */
async function workingAt(data: Rowset, { spec, structure }: GeeProblem, coefficients: Float64Array): Promise<Working> {
  let working = firstWorking(structure);
  for (let iteration = 0; iteration < 30; iteration++) {
    const errors = errorsOf(structure, working);
    const sums = await fold(data, geePass, { spec, coefficients, errors, gap: lagUnit(structure) });
    const { values } = working;
    working = nextWorking(structure, working, sums, sums.moments[Moment.Squares] / sums.moments[Moment.Rows]);
    if (working.values.every((value, i) => Math.abs(value - values[i]) < 1e-10)) break;
  }
  return working;
}

/**
 * For data on which the iteration runs away: gross clusters raise the correlation, which frees the level of the fit,
 * which makes them grosser. The equations are unbiased under any working correlation, so it is held at half its estimate
 * from the `independent` fit, or less, until they have a solution. That fit is itself one, under independence.
 */
export async function solveHeld(
  data: Rowset,
  problem: GeeProblem,
  independent: Float64Array,
): Promise<GeeSolution | null> {
  const { structure } = problem;
  const { values } = await workingAt(data, problem, independent);
  const none = structure.kind === "unstructured" ? identity(structure.times.length) : Float64Array.of(0);
  let solution: GeeSolution | null = null;
  for (const share of HELD_SHARES) {
    const working = { values: between(none, values, share), isBounded: true };
    solution = await solveGee(data, { ...problem, isHeld: true }, independent, working);
    if (solution?.converged) break;
  }
  return solution;
}
