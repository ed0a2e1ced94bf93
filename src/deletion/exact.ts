import type { Rowset } from "../dataset/dataset.js";
import type { Fit, Removal, Variances } from "../models/model.js";
import { modelOf } from "../models/registry.js";
import { factored } from "../numerics/cholesky.js";
import { addScaled, dot, identity, product, transposed } from "../numerics/dense.js";
import type { InfluenceRecord } from "../results.js";
import { orNull } from "./readout.js";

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

/** The lower triangle of a covariance matrix, as `var(a)` and `cov(a, b)`. */
const triangle = (names: string[], covariance: number[][], suffix = ""): [string, number][] =>
  names.flatMap((name, i) =>
    names
      .slice(0, i + 1)
      .map((other, j): [string, number] => [
        i === j ? `var(${name}${suffix})` : `cov(${other}, ${name}${suffix})`,
        covariance[i][j],
      ]),
  );

function byParameter({ dispersion, randomEffects = [], correlation }: Variances): Map<string, number> {
  const { rho, rhoAtTypicalGap, times = [], covariance = [] } = correlation ?? {};
  const values = new Map([
    ["dispersion", dispersion],
    ...randomEffects.flatMap((effects) => triangle(effects.terms, effects.covariance, ` | ${effects.group}`)),
    ...triangle(times.map(String), covariance),
  ]);
  if (rho !== undefined) values.set("rho", rho);
  if (rhoAtTypicalGap !== undefined) values.set("rhoAtTypicalGap", rhoAtTypicalGap);
  return values;
}

/** What a refit without a unit adds to its record. `cookExact` is null if the refit fails. */
export async function exactFields(
  fit: Fit,
  projector: Float64Array | null,
  data: Rowset,
  removal: Removal,
): Promise<Pick<InfluenceRecord, "cookExact" | "varianceChange">> {
  const refit = await modelOf(fit).refit(fit, data, removal);
  if (!refit) return { cookExact: null };
  const cookExact = orNull(cookOfChange(fit, projector, addScaled(refit.estimate, fit.estimate, -1)));
  if (!refit.variances) return { cookExact };
  const without = byParameter(refit.variances);
  const changes = [...byParameter(fit.report)].map(
    ([name, value]) => [name, value - (without.get(name) ?? NaN)] as const,
  );
  return { cookExact, varianceChange: Object.fromEntries(changes.filter(([, change]) => Number.isFinite(change))) };
}
