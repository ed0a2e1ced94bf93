import { LoadedPiece, type ClusterBatch } from "../../dataset/loaded-piece.js";
import { Deletion, scoreOf } from "../../deletion/deletion.js";
import type { DeletionSetup } from "../../deletion/setup.js";
import type { Unit } from "../../deletion/units.js";
import type { Piece } from "../../execution/piece.js";
import { memoryStore } from "../../execution/store.js";
import { canonicalOrder, Draws } from "../../models/draws.js";
import type { Contribution, Scorer } from "../../models/model.js";
import { modelOf } from "../../models/registry.js";
import { dot } from "../../numerics/dense.js";
import { Random } from "../../numerics/random.js";
import type { Design } from "../../terms/design.js";
import { statisticMap } from "../tails/outcome-law.js";
import { borrow, choose, type Donor } from "./donors.js";
import { Reference } from "./reference.js";

export interface BootstrapPlan {
  samples: number;
  donors: Donor[];
}

/**
 * The bootstrap distributions of a unit's distance: `fixed` with its own covariates, and `random` with covariates
 * borrowed from other clusters. `perturbation` is half the mean leverage under the latter.
 */
export interface References {
  fixed: Reference;
  random: Reference;
  perturbation: number;
}

/** A cluster with borrowed covariates, and the rows of it that are the unit. */
export interface StandIn {
  piece: Piece;
  batch: ClusterBatch;
  rows: Int32Array | null;
}

export function standIn(design: Design, { donors }: BootstrapPlan, size: number, random: Random): StandIn {
  const isWhole = design.unit === "cluster";
  const piece = borrow(donors, size, isWhole, design.plan.time === undefined, random);
  const batch = new LoadedPiece(design, piece, memoryStore).batch(0, 1);
  const order = canonicalOrder(batch);
  return {
    piece,
    batch,
    rows:
      isWhole || size >= batch.rows
        ? null
        : choose(size, batch.rows, random)
            .map((rank) => order[rank])
            .sort(),
  };
}

/**
 * Section 2.6 of Zhu, Ibrahim and Cho: responses are drawn from the fit, and nothing is refitted. Unlike there, the
 * draws allow for β̂ having been estimated, so that for a Gaussian model they have exactly the closed-form law.
 */
export class FirstOrder {
  private readonly scorer: Scorer;
  private readonly deletion: Deletion;
  private readonly score: Float64Array;
  /** With covariates resampled, the law depends on the size alone. */
  private readonly bySize = new Map<number, Omit<References, "fixed">>();

  constructor(
    private readonly setup: DeletionSetup,
    private readonly design: Design,
    private readonly plan: BootstrapPlan,
  ) {
    const { fit, whitening, metric } = setup;
    this.scorer = modelOf(fit).scorer(fit, design, whitening);
    this.deletion = new Deletion(design.basis.size, metric.projector, fit.responses?.names.length);
    this.score = this.deletion.score.slice();
  }

  /** The bootstrap distributions for the current unit, which must be the last that `deletion` deleted. */
  of(unit: Unit, deletion: Deletion): References {
    const batch = unit.batch.loaded.single(unit.batch, unit.cluster);
    const [draws, map] = [new Draws(batch, this.setup.seed, unit.clusterKey()), statisticMap(deletion)];
    const rows = unit.rows?.subarray(0, unit.size) ?? null;
    const fixed = new Reference(
      new Float64Array(this.plan.samples).map(() => this.cookOf(this.simulated(batch, rows, draws), map)),
    );
    const resampled = this.bySize.get(unit.size) ?? this.resampled(unit.size);
    this.bySize.set(unit.size, resampled);
    return { fixed, ...resampled };
  }

  private resampled(size: number): Omit<References, "fixed"> {
    const { design, plan, deletion, setup } = this;
    const random = new Random(setup.seed, `size ${size}`);
    let leverage = 0;
    const draws = new Float64Array(plan.samples).map((_, sample) => {
      const { batch, rows } = standIn(design, plan, size, random);
      const contribution = this.simulated(batch, rows, new Draws(batch, setup.seed, `size ${size}/${sample}`));
      deletion.delete(contribution);
      leverage += deletion.leverage;
      return deletion.isEstimable ? this.cookOf(contribution, statisticMap(deletion)) : NaN;
    });
    return { random: new Reference(draws), perturbation: leverage / plan.samples / 2 };
  }

  private simulated(batch: ClusterBatch, rows: Int32Array | null, draws: Draws): Contribution {
    const { scorer } = this;
    const { fit } = this.setup;
    scorer.load({ ...batch, responses: modelOf(fit).simulate?.(fit, batch, draws) ?? batch.responses });
    scorer.focus(0);
    return rows ? scorer.part(rows, rows.length) : scorer.whole();
  }

  private cookOf(contribution: Contribution, map: Float64Array): number {
    const { p, k, responses } = this.deletion;
    const score = scoreOf(contribution, p, this.score);
    let distance = 0;
    for (let at = 0; at < map.length; at += p)
      for (let response = 0; response < responses; response++) distance += dot(map, at, score, response * p, p) ** 2;
    return distance / k;
  }
}
