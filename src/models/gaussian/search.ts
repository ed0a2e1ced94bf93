import type { Runtime } from "../../execution/runtime.js";
import { byDifferences, minimise, type Minimum } from "../../numerics/minimise.js";
import { specAt, startingPoints, type Structure } from "../covariance/structure.js";
import { ranked, type Peak } from "../peaks.js";
import { profileFigures, profilesAt, type Likelihood } from "./likelihood.js";
import { evaluate, type Evaluation } from "./statistics.js";
import { unstructuredObjective } from "./unstructured-fit.js";

/** The statistics, evaluated at some points. */
export interface Evaluated {
  points: Float64Array[];
  evaluations: Evaluation[];
}

/** `stencil` is the last set of differences that the climb took. */
export type Climb = Peak & Minimum & { stencil?: Evaluated };

/** From this many values, a pass over the statistics is worth saving. */
const COSTLY_VALUES = 1 << 16;

export const isCostly = ({ statistics }: Likelihood): boolean =>
  statistics.blocks.reduce((sum, block) => sum + block.values, 0) >= COSTLY_VALUES;

export async function evaluatedAt(
  { statistics, structure }: Likelihood,
  points: Float64Array[],
  runtime: Runtime,
): Promise<Evaluated> {
  const specs = points.map((point) => specAt(structure, point));
  return { points, evaluations: await evaluate(statistics, specs, runtime) };
}

export const deviancesOf = (likelihood: Likelihood, { points, evaluations }: Evaluated): number[] =>
  points.map((point, i) => profileFigures(likelihood, evaluations[i], point).deviance);

/** Climbs to the peak nearest to `start`. */
export async function climb(likelihood: Likelihood, start: Float64Array, runtime: Runtime): Promise<Climb> {
  const { errors } = likelihood.structure;
  let stencil: Evaluated | undefined;
  const differences = byDifferences(async (points) => {
    const evaluated = await evaluatedAt(likelihood, points, runtime);
    if (points.length > 1) stencil = evaluated;
    return deviancesOf(likelihood, evaluated);
  });
  let minimum: Minimum = { point: start, converged: true, spread: [] };
  if (start.length > 0)
    minimum = await (errors.kind === "unstructured"
      ? minimise(unstructuredObjective(likelihood, errors, runtime), start, 500)
      : minimise(differences, start));
  const [{ deviance, step }] = await profilesAt(likelihood, [minimum.point], runtime);
  return { ...minimum, deviance, estimate: step, stencil };
}

/** The values from `from` to `to`, `step` apart. */
const range = (from: number, to: number, step: number): number[] =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, i) => from + i * step);

/** The range of each variance, and of the correlation, by its position in a point. */
function rangesOf({ cells, widths, errors }: Structure, step: number): [number, number[]][] {
  const q = widths.reduce((sum, width) => sum + width, 0);
  const ranges = cells.flatMap((cell, at): [number, number[]][] =>
    cell % (q + 1) === 0 ? [[at, range(0.05, 8.1, step)]] : [],
  );
  if (errors.kind === "exchangeable") ranges.push([cells.length, range(-4, 16, 2 * step)]);
  if (errors.kind === "ar1")
    ranges.push([cells.length, errors.signed ? range(-3.1, 7, step) : range(-12, 2, 2 * step)]);
  return ranges;
}

/** The likelihood along a line through a peak, which is the point at `origin`. */
export interface Line extends Evaluated {
  origin: number;
}

/**
 * Runs each variance over its whole range, with the rest as at the peak. The deviance is made of terms log(1 + aλ²),
 * which bend over about one unit of log λ, so a coarse grid meets every valley.
 */
export async function linesThrough(likelihood: Likelihood, peak: Float64Array, runtime: Runtime): Promise<Line[]> {
  const { structure } = likelihood;
  const lines: Line[] = [];
  for (const [at, values] of rangesOf(structure, isCostly(likelihood) ? 1 : 0.4)) {
    // A column of Λ has no sign of its own.
    const sign = at < structure.cells.length && peak[at] < 0 ? -1 : 1;
    const origin = values.filter((value) => value < sign * peak[at]).length;
    const points = values.map((value): Float64Array => peak.with(at, sign * value)).toSpliced(origin, 0, peak);
    lines.push({ ...(await evaluatedAt(likelihood, points, runtime)), origin });
  }
  return lines;
}

/** The positions at which a line's deviance is lower than on either side, by more than rounding. */
export function valleysOf(likelihood: Likelihood, line: Line): number[] {
  const deviances = deviancesOf(likelihood, line);
  return deviances.flatMap((deviance, i) => {
    const sides = [deviances[i - 1], deviances[i + 1]].filter((side) => side !== undefined);
    return Math.min(...sides) >= deviance && Math.max(...sides) > deviance + 1e-6 ? [i] : [];
  });
}

/** With this many parameters or fewer, and cheap statistics, whole climbs from afar cost little. */
const FEW_PARAMETERS = 10;

/** Several variances may have to move together, which no line shows: these starts have all small, or all large. */
function farStarts(likelihood: Likelihood, peak: Float64Array): Float64Array[] {
  const { structure } = likelihood;
  if (structure.cells.length === 0 || peak.length === 1 || peak.length > FEW_PARAMETERS || isCostly(likelihood))
    return [];
  const [first] = startingPoints(structure);
  return [0.3, 5].map((size) => peak.map((u, at) => (at < structure.cells.length ? Math.sign(first[at]) * size : u)));
}

/**
 * The peaks of the likelihood, highest first: those reached from `starts`, and from every other valley on the lines
 * through the best of them. `lines` pass through the highest.
 */
export async function searchPeaks(
  likelihood: Likelihood,
  starts: Float64Array[],
  runtime: Runtime,
): Promise<{ peaks: Climb[]; lines: Line[] }> {
  let peaks: Climb[] = [];
  const climbFrom = async (points: Float64Array[]): Promise<void> => {
    for (const point of points) peaks = ranked([...peaks, await climb(likelihood, point, runtime)]);
  };
  await climbFrom([...starts, ...farStarts(likelihood, starts[0])]);
  // A round is repeated only from a higher peak, so the search ends.
  for (;;) {
    const [best] = peaks;
    const lines = await linesThrough(likelihood, best.point, runtime);
    await climbFrom(
      lines.flatMap((line) => valleysOf(likelihood, line).flatMap((i) => (i === line.origin ? [] : [line.points[i]]))),
    );
    if (peaks[0] === best) return { peaks, lines };
  }
}
