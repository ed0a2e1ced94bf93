import { Deleter } from "../deletion/deleter.js";
import { curveShift, parametricLeverage, parametricProjector } from "../deletion/local.js";
import type { Ranking } from "../deletion/measures.js";
import type { DeletionSetup } from "../deletion/setup.js";
import type { Contribution } from "../models/model.js";
import { FirstOrder, type BootstrapPlan, type References } from "../nulls/bootstrap/first-order.js";
import type { NullLaw } from "../nulls/null-law.js";
import { nullMethodOf } from "../nulls/registry.js";
import { dot } from "../numerics/dense.js";
import type { Design } from "../terms/design.js";

/** All that it takes to judge any unit against a fit, as plain data. */
export interface JudgingSetup extends DeletionSetup {
  /** What the fit's null law has learnt from the data. */
  calibration: unknown;
  bootstrap?: BootstrapPlan;
}

/** Deletes units, measures what that does, and compares it with the null law. An undefined measure is NaN. */
export class Assessor extends Deleter {
  readonly law: NullLaw;
  private readonly firstOrder?: FirstOrder;
  private parametric?: Float64Array;
  private curveShift?: (deleter: Deleter) => number;
  private drawn?: References | null;

  constructor(setup: JudgingSetup, design: Design, unseen?: Float64Array) {
    super(setup, design, unseen);
    const { fit, metric, seed, calibration, bootstrap } = setup;
    this.law = nullMethodOf(fit).open({
      calibration,
      fit,
      design,
      scorer: this.unit.scorer,
      contrasts: metric.contrasts,
      seed,
    });
    this.firstOrder = bootstrap && new FirstOrder(setup, design, bootstrap);
  }

  override delete(part: number, contribution?: Contribution): void {
    super.delete(part, contribution);
    this.drawn = undefined;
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
      const value = parametricLeverage((this.parametric ??= parametricProjector(this.setup, this.design)), this);
      deletion.unit = this.unit.select(this.unit.part);
      return value;
    }
    if (name === "perturbationRandom") return (this.unit.rowCount() * p) / (2 * this.setup.rows);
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
        return (this.curveShift ??= curveShift(this.setup, this.design))(this);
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
          for (let i = 0; i < p; i++) sum += dot(this.setup.toCoefficients, i * p, deletion.directions, j * p, p) ** 2;
        return deletion.responses > 1 ? sum : sum / this.setup.fit.report.dispersion;
      }
    }
  }
}
