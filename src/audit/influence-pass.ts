import { foldEach, type Rowset } from "../dataset/dataset.js";
import { definePass } from "../dataset/pass.js";
import { Deleter } from "../deletion/deleter.js";
import { Deletion } from "../deletion/deletion.js";
import type { DiagnoseOptions } from "../deletion/options.js";
import { deletionSetupOf, type DeletionSetup } from "../deletion/setup.js";
import type { Fitted } from "../models/fit-model.js";
import { holds } from "../numerics/buffers.js";
import { Assessor, type JudgingSetup } from "../scoring/assessor.js";
import { calibrated } from "../scoring/diagnosis.js";
import type { Design } from "../terms/design.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "./extremes.js";
import type { Failure } from "./failure.js";
import { ownerOf } from "./row-status.js";

/** The model agrees if it expects no more than this many clusters to be as influential. */
const RARE = 0.02;

interface InfluenceRequest {
  setup: DeletionSetup;
  clusters: number;
  /** The numbers of this piece's rows whose clusters the fit has not seen, ascending. */
  unseen: Float64Array;
}

/** A distance as a z-score, by a χ² law with the mean and the variance that it has under the model. */
function influenceScore(deletion: Deletion): number {
  const [sum, squares] = deletion.weightBounds();
  if (!deletion.isEstimable || !(sum > 1e-12)) return 0;
  // The bounds are on the hat matrix's eigenvalues, and deleting a unit stretches the largest by about this much.
  const stretch = deletion.sign > 0 ? 1 / Math.max(1e-9, 1 - squares / sum) : 1;
  const df = (deletion.responses * sum * sum) / squares;
  const ratio = deletion.distance / (deletion.responses * sum * stretch);
  return ratio <= 1 ? 0 : Math.sqrt(df * (ratio - 1 - Math.log(ratio))) + Math.sqrt(2 / (9 * df));
}

/** Deletes each cluster that the fit has seen, and adds each that it has not. */
export const influencePass = definePass<InfluenceRequest, Extremes>(
  "audit-influence",
  ({ setup, clusters, unseen }, design) => {
    const { unit, deletion } = new Deleter(setup, design);
    const scores = new ExtremesBuilder(clusters);
    return {
      empty: () => scores.finish(),
      add(_, batch) {
        unit.scorer.load(batch);
        for (let c = 0; c < batch.clusters; c++) {
          const owner = ownerOf(batch, c);
          unit.scorer.focus(c);
          deletion.delete(unit.scorer.whole(), holds(unseen, owner) ? -1 : 1);
          scores.add(influenceScore(deletion));
          scores.endCluster(owner);
        }
      },
      seal: (state) => void Object.assign(state, scores.finish()),
    };
  },
  mergeExtremes,
);

/** The model's own p-value for each of a few clusters, by the number of its first row. */
export const pValuePass = definePass<
  { setup: JudgingSetup; owners: Set<number>; unseen: Float64Array },
  [owner: number, pValue: number][]
>(
  "audit-p-values",
  ({ setup, owners, unseen }, design) => ({
    empty: () => [],
    add(found, batch) {
      for (let c = 0; c < batch.clusters; c++) {
        const owner = ownerOf(batch, c);
        if (!owners.has(owner)) continue;
        const assessor = new Assessor(setup, design, holds(unseen, owner) ? unseen : undefined);
        assessor.each(batch.loaded.single(batch, c), () => found.push([owner, assessor.pValue()]));
      }
    },
  }),
  (a, b) => a.concat(b),
);

/**
 * Scores every cluster's influence on a clean fit, and lets `judge` pick those that stand out. The scores are rough for
 * discrete outcomes, so one of them stands only if the model's own law agrees that it is rare. `all` has the clusters
 * that the fit has not seen too, and `unseen` their rows, by piece. `known` clusters have failed other tests already.
 */
export async function influenceFailures(
  clean: Fitted,
  all: Rowset,
  unseen: Float64Array[],
  {
    clusters,
    options,
    known,
    judge,
  }: { clusters: number; options: DiagnoseOptions; known: Set<number>; judge: (scores: Extremes) => Failure[] },
): Promise<Failure[]> {
  const design: Design = { ...all.design, unit: all.design.cluster === undefined ? "row" : "cluster" };
  // A clean fit that has lost a coefficient cannot be asked about it by name.
  const { coefficients, contrasts, seed } = options;
  const targets = clean.summary.aliased.length === 0 ? { coefficients, contrasts, seed } : { seed };
  const setup = deletionSetupOf(clean, targets);
  const failures = judge(
    await foldEach({ ...all, design }, influencePass, (i) => ({ setup, clusters, unseen: unseen[i] }), "scoring"),
  );
  const owners = new Set(failures.map(({ owner }) => owner).filter((owner) => !known.has(owner)));
  if (owners.size === 0) return failures;
  const judging = (await calibrated({ ...clean, data: { ...clean.data, design } }, targets)).setup;
  const pValues = new Map(
    await foldEach({ ...all, design }, pValuePass, (i) => ({ setup: judging, owners, unseen: unseen[i] }), "scoring"),
  );
  return failures.filter(({ owner }) => !((pValues.get(owner) ?? 0) * clusters > RARE));
}
