import { refitWithout, type Fitted } from "../models/fit-model.js";
import { inBasis } from "../models/last-fit.js";
import { rootRows } from "../numerics/cholesky.js";
import { addScaled } from "../numerics/dense.js";
import type { InfluenceRecord } from "../results.js";
import { Deletion } from "./deletion.js";
import { cookOfChange } from "./exact.js";
import { orNull, shiftFields } from "./readout.js";
import type { DeletionSetup } from "./setup.js";

/** Deletes several units or rows at once. `gram` is the lower triangle of the cross-products of their [A u]. */
export function deleteSet(
  setup: DeletionSetup,
  gram: Float64Array,
): {
  deletion: Deletion;
  fields: Pick<InfluenceRecord, "status" | "cook" | "leverage"> & ReturnType<typeof shiftFields>;
} {
  const deletion = new Deletion(setup.names.length, setup.metric.projector, setup.fit.responses?.names.length);
  const matrix = new Float64Array(gram.length);
  deletion.delete({ matrix, at: 0, rows: Math.max(1, rootRows(gram, Math.sqrt(gram.length), matrix)) });
  const { isEstimable, isDefined, leverage, distance, k } = deletion;
  const status = isEstimable ? "ok" : "not-estimable";
  return {
    deletion,
    fields: { status, cook: isDefined ? distance / k : null, leverage, ...shiftFields(setup, deletion) },
  };
}

/** Cook's distance from a refit without some rows; null if that fails or loses a coefficient. */
export async function exactSetCook(fitted: Fitted, setup: DeletionSetup, rows: Float64Array): Promise<number | null> {
  const refitted = await refitWithout(fitted, rows);
  if (refitted?.names.length !== fitted.names.length) return null;
  const change = inBasis(fitted.data.design.basis, addScaled(refitted.coefficients.slice(), fitted.coefficients, -1));
  return orNull(cookOfChange(fitted.fit, setup.metric.projector, change));
}
