import { positionsWhere } from "../../data/reshape.js";
import type { ProjectedRows } from "../../models/model.js";
import { factored, invertLower } from "../../numerics/cholesky.js";
import { addScaled, identity, product, transposed } from "../../numerics/dense.js";
import type { Grid } from "../../numerics/hermite.js";
import type { Random } from "../../numerics/random.js";
import type { Mixture, UnitModel } from "./mixture.js";

export const noEffects = (q: number): Grid => ({ points: new Float64Array(q), weights: Float64Array.of(1) });

/** Effects spread evenly in radius out to 7.5, in opposite pairs, with the weights that make them standard normal. */
export function spreadEffects(q: number, count: number, random: Random): Grid {
  if (q === 0) return noEffects(0);
  const grid = { points: new Float64Array(count * q), weights: new Float64Array(count) };
  for (let node = 0, offset = random.uniform(); node < count; node += 2) {
    const direction = Float64Array.from({ length: q }, () => random.normal());
    const length = Math.hypot(...direction);
    for (const side of [0, 1]) {
      const radius = ((7.5 + Math.sqrt(q - 1)) * (node / 2 + (side ? 1 - offset : offset))) / (count / 2);
      for (let j = 0; j < q; j++)
        grid.points[(node + side) * q + j] =
          ((side ? -radius : radius) * direction[j]) / (q === 1 ? direction[0] : length);
      grid.weights[node + side] = radius ** (q - 1) * Math.exp(-0.5 * radius * radius);
    }
  }
  const total = grid.weights.reduce((a, b) => a + b);
  return { ...grid, weights: grid.weights.map((weight) => weight / total) };
}

function pick(
  sample: ProjectedRows,
  positions: ArrayLike<number>,
  copies: (position: number) => number,
): ProjectedRows {
  const { k } = sample;
  const count = positions.length;
  const picked = {
    k,
    count,
    rows: new Int32Array(count),
    copies: new Float64Array(count),
    projected: new Float64Array(count * k),
  };
  for (let i = 0; i < count; i++) {
    picked.rows[i] = sample.rows[positions[i]];
    picked.copies[i] = copies(positions[i]);
    for (let j = 0; j < k; j++) picked.projected[i * k + j] = sample.projected[positions[i] * k + j];
  }
  return picked;
}

/** The rows by falling `spreads`. Ties are broken by covariates, so that the order of the input does not matter. */
function byWeight(spreads: Float64Array, { covariates, stride }: ReturnType<UnitModel["open"]>): Int32Array {
  const differ = (a: number, b: number): number =>
    Math.abs(a - b) > 1e-6 * (Math.abs(a) + Math.abs(b)) + 1e-14 ? b - a : 0;
  return positionsWhere(spreads.length, () => true).sort((a, b) => {
    let order = differ(spreads[a], spreads[b]);
    for (let j = 0; order === 0 && j < stride - 1; j++)
      order = differ(covariates[a * stride + j], covariates[b * stride + j]);
    return order;
  });
}

const rootOf = (covariance: Float64Array, k: number): Float64Array =>
  factored(
    addScaled(covariance, identity(k), 1e-7 * Math.max(...covariance.filter((_, at) => at % (k + 1) === 0)) + 1e-300),
    k,
  ) ?? identity(k);

/**
 * Orders a unit's rows by what they add to the statistic's mean, and samples a large unit down to about `most` rows,
 * with chances in proportion to that. A row taken stands for those skipped by having its trials or exposure multiplied,
 * which keeps every cumulant on average. A linear map then restores the covariance exactly.
 */
export function thinned(
  model: UnitModel,
  opened: ReturnType<UnitModel["open"]>,
  whole: ProjectedRows,
  mixture: Mixture,
  most: number,
): ProjectedRows {
  const { k, count } = whole;
  mixture.build(model, whole, noEffects(model.q));
  const spreads = new Float64Array(count).map((_, row) => mixture.spread(row));
  const order = byWeight(spreads, opened);
  if (count <= most) return pick(whole, order, () => 1);

  const target = rootOf(mixture.covariance(0), k);
  let [rest, certain] = [spreads.reduce((a, b) => a + b), 0];
  while (certain < most / 2 && spreads[order[certain]] * (most - certain) >= rest * 0.999999)
    rest -= spreads[order[certain++]];
  const each = Math.max(rest, 0) / (most - certain);
  const taken = Array.from(order.subarray(0, certain));
  for (let i = certain, carry = 0.4871 * each; i < count; i++)
    if ((carry += Math.min(each, spreads[order[i]])) >= each && spreads[order[i]] > 0)
      carry -= (taken.push(order[i]), each);
  const sample = pick(whole, taken, (at) => Math.max(1, Math.round(each / spreads[at])));
  const map = product(
    target,
    invertLower(rootOf(mixture.build(model, sample, noEffects(model.q)).covariance(0), k), k),
    k,
  );
  return { ...sample, projected: product(sample.projected, transposed(map, k, k), k) };
}
