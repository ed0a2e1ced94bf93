import { positionsWhere } from "../../data/reshape.js";
import type { Runtime } from "../../execution/runtime.js";
import { addScaled } from "../../numerics/dense.js";
import { effectCount } from "../../terms/effects.js";
import { describeVariance, specAt } from "../covariance/structure.js";
import type { Refit, Removal } from "../model.js";
import { ResidualRows, type Working } from "../working.js";
import { refitNearby } from "./expansion.js";
import type { GaussianState } from "./fit.js";
import { profilesAt, type Likelihood, type Profile } from "./likelihood.js";
import { ReducedBuilder } from "./reduced.js";
import { Reducer } from "./reducer.js";
import { climb, searchPeaks } from "./search.js";

/** The one cluster of `working` with only some of its rows. A group still begins where its first row went. */
function keeping(working: Working, kept: Int32Array, q: number): Working {
  const builder = new ReducedBuilder(working.width, q);
  let next = 0;
  for (const row of kept) {
    let depth = working.depth[row];
    while (next <= row) depth = Math.min(depth, working.depth[next++]);
    builder.copyRow(working, row, working.time?.[row] ?? 0, depth);
  }
  builder.endCluster(1);
  return builder.finish();
}

/** The likelihood without some rows: their cluster's statistics are taken away, and those of its other rows put back. */
function downdated({ likelihood, about }: GaussianState, { batch, rows }: Removal): Likelihood {
  const { structure, statistics } = likelihood;
  const { basis, effects } = batch.loaded.design;
  const q = effectCount(effects);
  const working = new ResidualRows(about, basis.size, q).of(batch);
  const gone = new Set(rows ?? positionsWhere(batch.rows, () => true));
  const changes: [Working, 1 | -1][] = [[working, -1]];
  if (gone.size < batch.rows)
    changes.push([
      keeping(
        working,
        positionsWhere(batch.rows, (row) => !gone.has(row)),
        q,
      ),
      1,
    ]);

  const fixed = statistics.fixed.slice();
  const blocks = [...statistics.blocks];
  for (const [clusters, sign] of changes) {
    const reducer = new Reducer(structure, statistics.width);
    reducer.add(clusters);
    const reduced = reducer.finish();
    addScaled(fixed, reducer.fixed, sign);
    if (reduced.clusters > 0) blocks.push({ clusters: reduced, values: reduced.matrix.length, sign });
  }
  let { rows: left, logWeights } = likelihood;
  for (const row of gone) {
    left -= batch.tallies?.[0][row] ?? 1;
    logWeights -= batch.tallies?.[2][row] ?? Math.log(batch.weights?.[row] ?? 1);
  }
  return { ...likelihood, rows: left, logWeights, statistics: { ...statistics, fixed, blocks } };
}

/** The downdated likelihood with, for statistics, only what the deletion changed in them. */
function changeOf({ statistics: before }: Likelihood, after: Likelihood): Likelihood {
  const { width, fixed, blocks } = after.statistics;
  const statistics = {
    width,
    fixed: addScaled(fixed.slice(), before.fixed, -1),
    blocks: blocks.slice(before.blocks.length),
  };
  return { ...after, statistics };
}

export async function refitGaussian(state: GaussianState, runtime: Runtime, removal: Removal): Promise<Refit | null> {
  const likelihood = downdated(state, removal);
  const { structure } = likelihood;
  const refitAt = (point: Float64Array, { step, scale }: Profile): Refit => ({
    estimate: addScaled(state.about.slice(), step),
    variances: describeVariance(removal.batch.loaded.design, specAt(structure, point), scale, structure.errors),
  });
  const near = state.expansion && (await refitNearby(state.expansion, changeOf(state.likelihood, likelihood), runtime));
  if (near?.profile) return refitAt(near.point, near.profile);

  const { point, converged } = near
    ? await climb(likelihood, near.point, runtime)
    : (await searchPeaks(likelihood, [state.point, ...(state.rivals ?? [])], runtime)).peaks[0];
  const [profile] = await profilesAt(likelihood, [point], runtime);
  // Without variance parameters the estimate stands even if the rows that are left fit perfectly.
  const isUsable = point.length === 0 ? profile.step.every(Number.isFinite) : converged && profile.deviance < Infinity;
  return isUsable ? refitAt(point, profile) : null;
}
