import type { Rowset } from "../../dataset/dataset.js";
import { ranked, type Peak } from "../peaks.js";
import { maximise, valuesAt, type Climbing, type MixedProblem } from "./fit.js";

/** Other peaks are looked for in about this many rows, or this many clusters if that is more. */
const SEARCHED = { rows: 2000, clusters: 60 };

const ROUGH_NODES = 5;
const TRIAL_PASSES = 30;

/** Every how many clusters one is taken for the search. */
export const searchStride = ({ rows, clusters }: { rows: number; clusters: number }): number =>
  Math.max(1, Math.floor(Math.min(rows / SEARCHED.rows, clusters / SEARCHED.clusters)));

async function climb(data: Rowset, problem: MixedProblem, start: Float64Array, how?: Climbing): Promise<Peak> {
  const { point, converged, logLikelihood } = await maximise(data, problem, start, how);
  return { point, converged, deviance: -2 * logLikelihood, estimate: valuesAt(problem, point).coefficients };
}

/** The point with independent effects, all of one size. */
function withEffects(
  { origin, structure: { cells, widths } }: MixedProblem,
  point: Float64Array,
  size: number,
): Float64Array {
  const changed = point.slice();
  cells.forEach((cell, i) => (changed[origin.length + i] = cell % (widths[0] + 1) === 0 ? size : 0));
  return changed;
}

/**
 * The peaks of the likelihood, highest first. Small effects give the slopes of the pooled rows, and large ones those
 * within clusters; where these disagree, each can have a peak. So after `starts`, a climb is made from either extreme,
 * on every `stride`-th cluster. Only one that ends somewhere new is repeated on all the data.
 */
export async function searchPeaks(
  data: Rowset,
  problem: MixedProblem,
  starts: Float64Array[],
  stride: number,
): Promise<Peak[]> {
  const p = problem.origin.length;
  const peaks: Peak[] = [];
  for (const start of starts) peaks.push(await climb(data, problem, start));
  const known = peaks.map(({ point }) => point);
  // A column of Λ has no sign of its own.
  const isKnown = (point: Float64Array): boolean =>
    known.some((peak) =>
      peak.every((u, at) =>
        at < p ? Math.abs(u - point[at]) < 0.05 : Math.abs(Math.abs(u) - Math.abs(point[at])) < 0.2,
      ),
    );
  // Under gross faults a climb can wander for long. On large data it goes on only if it has passed every peak.
  const follow = async (start: Float64Array): Promise<void> => {
    const peak = await climb(data, problem, start, stride > 1 ? { passes: TRIAL_PASSES } : {});
    if (peak.converged || stride === 1) peaks.push(peak);
    else if (peaks.every(({ deviance }) => peak.deviance < deviance - 0.01))
      peaks.push(await climb(data, problem, peak.point));
  };
  let toBeat = Math.min(...peaks.map(({ deviance }) => deviance));
  if (stride > 1) {
    // The sample's own version of the first peak. If it lies far off, it is another.
    const { point, deviance } = await climb(data, problem, known[0], { stride, passes: TRIAL_PASSES });
    toBeat = deviance;
    if (point.some((u, at) => at >= p && Math.abs(Math.abs(u) - Math.abs(known[0][at])) > 1)) await follow(point);
    known.push(point);
  }

  // A grid over several effects is dear, and a coarse one shows well enough where the peaks are.
  const rough = problem.structure.widths[0] > 1 ? { ...problem, nodes: Math.min(problem.nodes, ROUGH_NODES) } : problem;
  const isRough = stride > 1 || rough.nodes < problem.nodes;
  for (const size of [0.1, 4]) {
    const extreme = withEffects(problem, known[0], size);
    const settled = await maximise(data, rough, extreme, { stride, holdsVariances: true, passes: 6 });
    const found = await climb(data, rough, settled.point, { stride, passes: TRIAL_PASSES, isDone: isKnown });
    const isPromising = found.converged || found.deviance < toBeat;
    if (!isPromising || isKnown(found.point)) continue;
    known.push(found.point);
    if (isRough || !found.converged) await follow(found.point);
    else peaks.push(found);
  }
  return ranked(peaks);
}

/** The highest peak without a unit. A sample would be much as it was with the unit, so it is not searched again. */
export async function peakWithout(
  data: Rowset,
  problem: MixedProblem,
  starts: Float64Array[],
  stride: number,
): Promise<Peak> {
  if (stride === 1) return (await searchPeaks(data, problem, starts, stride))[0];
  const peaks: Peak[] = [];
  for (const start of starts) peaks.push(await climb(data, problem, start));
  return ranked(peaks)[0];
}
