import { foldEach, type Rowset } from "../dataset/dataset.js";
import { Deleter } from "../deletion/deleter.js";
import type { DiagnoseOptions } from "../deletion/options.js";
import { deletionSetupOf, type DeletionSetup } from "../deletion/setup.js";
import type { Fitted } from "../models/fit-model.js";
import { medianOf } from "../numerics/order.js";
import { calibrated } from "../scoring/diagnosis.js";
import type { Design } from "../terms/design.js";
import { effectCount } from "../terms/effects.js";
import { manyOf } from "./extremes.js";
import { SHARES, type Failure } from "./failure.js";
import { eachRowScore, influencePass, pValuePass } from "./influence-pass.js";
import type { View } from "./residuals.js";
import type { Overview } from "./row-status.js";
import { batchOf, type Sample } from "./sample.js";
import { outliersOf, shapedPower, tailPower } from "./tail.js";

/** The model agrees that a cluster is rare if it expects no more than this many to be as influential. */
const RARE = 0.02;

/** What the tests that use the model's own covariance are run on. */
export interface ModelTestInput {
  clean: Fitted;
  /** The data with the clusters that the fit has not seen, and the numbers of their rows, by piece. */
  all: Rowset;
  unseen: Float64Array[];
  /** Some of the clusters that it has seen. */
  sample: Sample;
  view: View;
  overview: Overview;
  /** The clusters that have failed other tests already. */
  known: Set<number>;
}

/** Whether a linear model says more of a cluster than its level: slopes of its own, or errors that follow each other. */
function hasRichCovariance({ fit, summary, data }: Fitted): boolean {
  const structure = summary.correlation?.structure ?? "exchangeable";
  return !fit.outcome && (effectCount(data.design.effects) > 1 || structure !== "exchangeable");
}

/** The power that suits the tails of the rows' z-scores under the model. */
function rowPower(setup: DeletionSetup, design: Design, sample: Sample): number {
  const batch = batchOf(sample, design, true);
  const { scorer } = new Deleter(setup, design).unit;
  const scores: number[] = [];
  scorer.load(batch);
  for (let c = 0; c < batch.clusters; c++) {
    scorer.focus(c);
    eachRowScore(scorer, batch.starts[c + 1] - batch.starts[c], design.basis.size, (score) =>
      scores.push(Math.abs(score)),
    );
  }
  // The model's variance is not robust, so heavy tails would hide in it.
  const scale = medianOf(scores) / 0.6745;
  return tailPower({ scores: Float64Array.from(scores, (score) => score / scale), count: 2 * scores.length });
}

/** The clusters whose influence on a clean fit stands out, or whose rows do given the model's covariance. */
export async function modelFailures(
  input: ModelTestInput,
  { coefficients, contrasts, seed }: DiagnoseOptions,
  alpha: number,
): Promise<Failure[]> {
  const { clean, unseen, view, overview, known } = input;
  const { clusters } = overview;
  const design: Design = { ...clean.data.design, unit: clean.data.design.cluster === undefined ? "row" : "cluster" };
  const all = { ...input.all, design };
  // A clean fit that has lost a coefficient cannot be asked about it by name.
  const targets = clean.summary.aliased.length === 0 ? { coefficients, contrasts, seed } : { seed };
  const [setup, withRows, many] = [deletionSetupOf(clean, targets), hasRichCovariance(clean), manyOf(clusters)];
  const { influence, rows } = await foldEach(
    all,
    influencePass,
    (i, soFar) => ({
      setup,
      overview,
      withRows,
      unseen: unseen[i],
      floors: soFar && [soFar.influence.floor, soFar.rows.floor],
    }),
    "scoring",
  );

  const trust = withRows ? rowPower(setup, design, input.sample) : Math.min(...view.spread.powers);
  const ofRows = outliersOf(
    { ...rows, count: 2 * rows.count },
    { allowance: alpha * SHARES.modelRows, many, power: shapedPower(rows, clusters, trust) },
  ).map((outlier): Failure => ({ ...outlier, test: "rows", view: 0 }));

  // Influence is a residual times a leverage, so its tail is heavier than the rows'. Counts' rows are judged on the log
  // scale, and influence shows what that hides, so there it is held back less.
  const usual = Math.min(trust, tailPower(influence));
  const power = shapedPower(influence, clusters, usual) - (view.spec.isCount ? 0.1 : 0.4) * (2 - usual);
  const influential = outliersOf(influence, { allowance: alpha * SHARES.influence, many, power }).map(
    (outlier): Failure => ({ ...outlier, test: "influence" }),
  );

  // Its z-scores are rough, above all for discrete outcomes, so the model's own law must agree that the cluster is rare.
  const owners = new Set(influential.map(({ owner }) => owner).filter((owner) => !known.has(owner)));
  if (owners.size === 0) return [...ofRows, ...influential];
  const judging = (await calibrated({ ...clean, data: { ...clean.data, design } }, targets)).setup;
  const pValues = new Map(
    await foldEach(all, pValuePass, (i) => ({ setup: judging, owners, unseen: unseen[i] }), "scoring"),
  );
  return [...ofRows, ...influential.filter(({ owner }) => !((pValues.get(owner) ?? 0) * clusters > RARE))];
}
