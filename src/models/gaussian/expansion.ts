import type { Runtime } from "../../execution/runtime.js";
import { addScaled } from "../../numerics/dense.js";
import { byDifferences, minimise, stencilWeights } from "../../numerics/minimise.js";
import { profileOf, type Likelihood, type Profile } from "./likelihood.js";
import { deviancesOf, evaluatedAt, valleysOf, type Evaluated, type Line } from "./search.js";
import type { Evaluation } from "./statistics.js";

/** What a fit's search evaluated, kept so that a refit need not pass over costly statistics again. */
export interface Expansion {
  stencil: Evaluated;
  lines: Line[];
}

/** Within this distance of its centre, a quadratic gives the parameters' move to about one part in 1,000. */
const TRUSTED = 1e-3;

/** Beyond this distance its peak is not even a good start. */
const USEFUL = 0.3;

function combined(evaluations: Evaluation[], weights: number[]): Evaluation {
  const total = { gram: new Float64Array(evaluations[0].gram.length), logDeterminant: 0 };
  evaluations.forEach(({ gram, logDeterminant }, i) => {
    addScaled(total.gram, gram, weights[i]);
    total.logDeterminant += weights[i] * logDeterminant;
  });
  return total;
}

/**
 * Refits with the whole data's statistics as a quadratic in the variance parameters, and the unit's own part exact.
 * `change` holds what the deletion adds to the statistics. The `profile` is given if the parameters stay where the
 * quadratic holds; otherwise the point is a start. Null if they go far, or if another valley opens.
 */
export async function refitNearby(
  { stencil, lines }: Expansion,
  change: Likelihood,
  runtime: Runtime,
): Promise<{ point: Float64Array; profile?: Profile } | null> {
  const [centre] = stencil.points;
  const [atCentre] = stencil.evaluations;
  // The weights are large and cancel, so they multiply differences from the centre.
  const rises = stencil.evaluations.slice(1).map((evaluation) => combined([evaluation, atCentre], [1, -1]));
  const expanded = (point: Float64Array): Evaluation =>
    combined([...rises, atCentre], [...stencilWeights(addScaled(point.slice(), centre, -1)), 1]);
  const withChange = async (points: Float64Array[], wholes: Evaluation[]): Promise<Evaluated> => {
    const { evaluations } = await evaluatedAt(change, points, runtime);
    return { points, evaluations: evaluations.map((part, i) => combined([wholes[i], part], [1, 1])) };
  };
  const near = (points: Float64Array[]): Promise<Evaluated> => withChange(points, points.map(expanded));

  const { point, converged } = await minimise(
    byDifferences(async (points) => deviancesOf(change, await near(points))),
    centre,
  );
  const distance = Math.max(...point.map((u, i) => Math.abs(u - centre[i])));
  if (!converged || distance > USEFUL) return null;
  for (const { points, evaluations, origin } of lines) {
    const line = { ...(await withChange(points, evaluations)), origin };
    if (valleysOf(change, line).some((i) => Math.abs(i - origin) > 1)) return null;
  }
  return distance < TRUSTED
    ? { point, profile: profileOf(change, (await near([point])).evaluations[0], point) }
    : { point };
}
