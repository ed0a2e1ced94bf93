import type { ClusterBatch } from "../dataset/loaded-piece.js";
import type { Contribution } from "../models/model.js";
import { modelOf } from "../models/registry.js";
import { holds } from "../numerics/buffers.js";
import type { Design } from "../terms/design.js";
import { Deletion } from "./deletion.js";
import type { DeletionSetup } from "./setup.js";
import { Unit } from "./units.js";

/** Goes through the units of batches, and deletes each from the fit. */
export class Deleter {
  readonly unit: Unit;
  readonly deletion: Deletion;

  /**
   * `unseen` lists, in ascending order, the numbers of rows that the fit was made without. If it is given, only their
   * units are visited, and the shift is what adding each to the fit would do.
   */
  constructor(
    readonly setup: DeletionSetup,
    readonly design: Design,
    readonly unseen?: Float64Array,
  ) {
    const { fit, whitening, metric } = setup;
    this.unit = new Unit(modelOf(fit).scorer(fit, design, whitening, unseen !== undefined));
    this.deletion = new Deletion(design.basis.size, metric.projector, fit.responses?.names.length);
  }

  delete(part: number, contribution = this.unit.select(part)): void {
    this.deletion.delete(contribution, this.unseen ? -1 : 1);
  }

  /** Deletes each unit of a batch in turn. */
  each(batch: ClusterBatch, visit: () => void): void {
    this.unit.load(batch);
    this.eachLoaded(visit);
  }

  /**
   * As `each`, for a batch that is loaded already. `afterCluster` is told how many units each cluster had. A unit for
   * which `passesOver` returns true is neither deleted nor visited.
   */
  eachLoaded(
    visit: () => void,
    afterCluster?: (parts: number) => void,
    passesOver?: (contribution: Contribution) => boolean,
  ): void {
    const { unit, unseen } = this;
    const { batch } = unit;

    for (let cluster = 0; cluster < batch.clusters; cluster++) {
      const parts = unit.focus(cluster);
      for (let part = 0; part < parts; part++) {
        const contribution = unit.select(part);
        if (!unseen && passesOver?.(contribution)) continue;
        this.delete(part, contribution);
        if (!unseen || holds(unseen, unit.rowNumber(unit.row(0)))) visit();
      }
      afterCluster?.(parts);
    }
  }
}
