// `topRows` splits the distance among a unit's rows, by the part of each row's score, given the rest of the cluster,
// that points the way the unit's does. It lists up to five rows that have at least a fifth of the first one's share.
import { locateRow, type Origin } from "../dataset/origins.js";
import { addScaled, dot, product, transposed } from "../numerics/dense.js";
import type { TopRow } from "../results.js";
import type { Deleter } from "./deleter.js";
import { scoreOf } from "./deletion.js";

const MOST_ROWS = 5;
/** A row is listed only if its weight is at least this share of the top row's. */
const WORTH_A_LOOK = 0.2;

/**
 * The vector g with distance = gᵀf, so that a row's own score times g measures its part in the distance. It is
 * (F - S)⁻¹ times the shift's projection on the chosen quantities.
 */
function gradientOf({ deletion, setup }: Deleter): Float64Array {
  deletion.decompose(true);
  const { p, k, shift, directions, order, nu, sign } = deletion;
  const { projector } = setup.metric;
  const chosen = projector ? product(product(shift, transposed(projector, k, p), p), projector, k) : shift;
  const gradient = chosen.slice();
  for (let at = 0; at < shift.length; at += p)
    for (let j = 0; j < order; j++)
      if (nu[j] < Infinity)
        addScaled(
          gradient.subarray(at, at + p),
          directions.subarray(j * p),
          sign * dot(directions, j * p, chosen, at, p),
        );
  return gradient;
}

/**
 * The rows that explain most of the unit's distance: those whose own score, given the rest of the cluster, points
 * furthest along `gradientOf`. A scorer's `suspicion` ranks them instead if it has one, and their leverage does if the
 * distance is zero or undefined. It calls the scorer, which may overwrite `deletion.unit`.
 */
export function topRows(deleter: Deleter, origins: Origin[], drivingResponse?: string | null): TopRow[] {
  const response = Math.max(0, deleter.setup.fit.responses?.names.indexOf(drivingResponse ?? "") ?? 0);
  const { unit, deletion } = deleter;
  const { p, distance } = deletion;
  const gradient = !unit.scorer.suspicion && deletion.isDefined && distance > 0 ? gradientOf(deleter) : null;
  const [one, score] = [new Int32Array(1), deletion.score.slice()];
  const best: { row: number; weight: number }[] = [];
  for (let i = 0; i < unit.size; i++) {
    const row = (one[0] = unit.row(i));
    const part = unit.scorer.part(one, 1);
    const weight = gradient
      ? dot(gradient, 0, scoreOf(part, p, score), 0, score.length) / distance
      : (unit.scorer.suspicion?.(row) ?? dot(part.matrix, part.at, part.matrix, part.at, p));
    if (best.length === MOST_ROWS && !(weight > best[MOST_ROWS - 1].weight)) continue;
    best.push({ row, weight });
    best.sort((a, b) => b.weight - a.weight).splice(MOST_ROWS);
  }
  return best
    .filter(({ weight }, rank) => rank === 0 || weight >= WORTH_A_LOOK * best[0].weight)
    .map(({ row, weight }) => ({
      row: unit.rowNumber(row),
      ...(origins.length > 1 ? locateRow(origins, unit.rowNumber(row)) : {}),
      ...unit.scorer.explain(row, response),
      share: gradient ? weight : null,
    }));
}
