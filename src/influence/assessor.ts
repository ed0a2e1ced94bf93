import type { Design } from "../design/design.js";
import type { ClusterBatch } from "../design/partition.js";
import type { Contribution, Fit } from "../models/model.js";
import { modelOf } from "../models/registry.js";
import { holds } from "../numerics/buffers.js";
import { dot } from "../numerics/dense.js";
import type { DiagnoseOptions, FitOptions, Ranking } from "../options.js";
import { FirstOrder, type BootstrapPlan, type References } from "./bootstrap/first-order.js";
import { Deletion } from "./deletion.js";
import { curveShift, parametricLeverage, parametricProjector } from "./local.js";
import type { Metric } from "./metric.js";
import type { NullLaw } from "./null-law.js";
import { Unit } from "./units.js";

/** All that it takes to judge any unit against a fit, as plain data. */
export interface Yardstick {
  fit: Fit;
  names: string[];
  whitening: Float64Array;
  toCoefficients: Float64Array;
  metric: Metric;
  seed: number;
  rows: number;
  /** What it takes to fit and measure other data in the same way. */
  fitOptions: FitOptions;
  targets: Pick<DiagnoseOptions, "coefficients" | "contrasts">;
  bootstrap?: BootstrapPlan;
}

/** Deletes units and measures what that does. An undefined measure is NaN. */
export class Assessor {
  readonly unit: Unit;
  readonly deletion: Deletion;
  readonly law: NullLaw;
  private readonly firstOrder?: FirstOrder;
  private parametric?: Float64Array;
  private curveShift?: (assessor: Assessor) => number;
  private drawn?: References | null;

  constructor(
    readonly yardstick: Yardstick,
    private readonly design: Design,
  ) {
    const { fit, whitening, metric, seed } = yardstick;
    const { scorer, law } = modelOf(fit).judge(fit, { design, whitening, contrasts: metric.contrasts, seed });
    this.unit = new Unit(scorer);
    this.deletion = new Deletion(design.basis.size, metric.projector, fit.responses?.names.length);
    this.law = law;
    this.firstOrder = yardstick.bootstrap && new FirstOrder(yardstick, design, yardstick.bootstrap);
  }

  delete(part: number, contribution = this.unit.select(part)): void {
    this.deletion.delete(contribution, this.unit.batch.partition.piece.only ? -1 : 1);
    this.drawn = undefined;
  }

  /** Deletes each unit of a batch in turn. */
  each(batch: ClusterBatch, visit: () => void): void {
    this.unit.load(batch);
    this.eachLoaded(visit);
  }

  /** `afterCluster` is told how many units the cluster had, and `passesOver` may spare a unit its deletion. */
  eachLoaded(
    visit: () => void,
    afterCluster?: (parts: number) => void,
    passesOver?: (contribution: Contribution) => boolean,
  ): void {
    const { unit } = this;
    const { batch } = unit;
    const { only } = batch.partition.piece;
    for (let cluster = 0; cluster < batch.clusters; cluster++) {
      const parts = unit.focus(cluster);
      for (let part = 0; part < parts; part++) {
        const contribution = unit.select(part);
        if (!only && passesOver?.(contribution)) continue;
        this.delete(part, contribution);
        if (!only || holds(only, unit.rowNumber(unit.row(0)))) visit();
      }
      afterCluster?.(parts);
    }
  }

  /** The unit's first-order bootstrap, if one was asked for and its distance is defined. */
  references(): References | null {
    return (this.drawn ??= (this.deletion.isDefined && this.firstOrder?.of(this.unit, this.deletion)) || null);
  }

  pValue(): number {
    return this.deletion.isDefined ? this.law.tail(this.deletion, this.unit) : NaN;
  }

  measure(name: Ranking): number {
    const { deletion } = this;
    const { p, shift, score, leverage, nu, order } = deletion;
    if (name === "leverage") return leverage;
    if (name === "perturbation") return leverage / 2;
    if (name === "parametricLeverage") {
      const value = parametricLeverage((this.parametric ??= parametricProjector(this.yardstick, this.design)), this);
      deletion.unit = this.unit.select(this.unit.part);
      return value;
    }
    if (name === "perturbationRandom") return (this.unit.rowCount() * p) / (2 * this.yardstick.rows);
    if (!deletion.isDefined) return NaN;
    if (name === "cook") return deletion.distance / deletion.k;
    if (name === "scaledCook") {
      deletion.weigh();
      if (!(deletion.nullMean() > 0)) return NaN;
      const [mean, variance, distance = deletion.distance] = this.law.moments(deletion, this.unit);
      return (distance - mean) / Math.sqrt(variance);
    }
    if (name === "cscd1" || name === "cscd2" || name === "scd1" || name === "scd2")
      return (
        this.references()?.[name[0] === "c" ? "fixed" : "random"].scaled(
          deletion.distance / deletion.k,
          name.endsWith("2"),
        ) ?? NaN
      );
    if (!deletion.isEstimable) return NaN;
    switch (name) {
      case "mdffits":
        return dot(shift, 0, score, 0, shift.length) / p;
      case "cookWhole":
        return dot(shift, 0, shift, 0, shift.length) / p;
      case "dfit":
        return (this.curveShift ??= curveShift(this.yardstick, this.design))(this);
      case "relativeLeverage":
        return leverage / (1 - deletion.sign * leverage);
      case "residual": {
        const residuals = deletion.unit.matrix.subarray(
          deletion.unit.at + p,
          deletion.unit.at + p + deletion.responses,
        );
        return (
          (residuals.length > 1 ? Math.hypot(...residuals) : residuals[0]) / Math.sqrt(1 - deletion.sign * leverage)
        );
      }
      case "covratio":
        deletion.decompose();
        return nu.subarray(0, order).reduce((all, value) => all * (1 + value), 1);
      case "covtrace":
        deletion.decompose();
        return nu.subarray(0, order).reduce((sum, value) => sum + value, 0);
      case "shiftVariance": {
        deletion.decompose(true);
        let sum = 0;
        for (let j = 0; j < order; j++)
          for (let i = 0; i < p; i++)
            sum += dot(this.yardstick.toCoefficients, i * p, deletion.directions, j * p, p) ** 2;
        return deletion.responses > 1 ? sum : sum / this.yardstick.fit.report.dispersion;
      }
    }
  }

  /** The coefficients that depend on a direction that only this unit supports. */
  lostCoefficients(): string[] {
    const { p, order, nu, directions } = this.deletion;
    const { names, toCoefficients: rows } = this.yardstick;
    return names.filter((_, i) =>
      nu.some(
        (value, j) =>
          j < order &&
          value === Infinity &&
          dot(rows, i * p, directions, j * p, p) ** 2 > 1e-10 * dot(rows, i * p, rows, i * p, p),
      ),
    );
  }
}
