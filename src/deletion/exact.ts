import type { Rowset } from "../dataset/dataset.js";
import type { Fit, Removal } from "../models/model.js";
import { modelOf } from "../models/registry.js";
import { factored } from "../numerics/cholesky.js";
import { addScaled, dot, identity, product, transposed } from "../numerics/dense.js";

/** Cook's distance of a change in the estimates, given in the design's basis, in the metric of the fit. */
export function cookOfChange(
  { information, responses }: Fit,
  projector: Float64Array | null,
  change: Float64Array,
): number {
  const p = Math.sqrt(information.length);
  const r = change.length / p;
  let shift = product(change, factored(information, p) ?? identity(p), p);
  if (responses) shift = product(transposed(responses.inverseRoot, r, r), shift, r);
  if (projector) shift = product(shift, transposed(projector, projector.length / p, p), p);
  return (dot(shift, 0, shift, 0, shift.length) * r) / shift.length;
}

/** Cook's distance from a refit; NaN if the refit fails. */
export async function exactCook(
  fit: Fit,
  projector: Float64Array | null,
  data: Rowset,
  removal: Removal,
): Promise<number> {
  const without = await modelOf(fit).refit(fit, data, removal);
  return without ? cookOfChange(fit, projector, addScaled(without, fit.estimate, -1)) : NaN;
}
