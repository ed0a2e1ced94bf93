import type { Design } from "../design/design.js";
import type { Fit } from "../models/model.js";
import { modelOf } from "../models/registry.js";
import { dot } from "../numerics/dense.js";
import type { Ranking } from "../options.js";
import { Deletion } from "./deletion.js";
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
}

/** Deletes units and measures what that does. An undefined measure is NaN. */
export class Assessor {
  readonly unit: Unit;
  readonly deletion: Deletion;
  readonly law: NullLaw;

  constructor(
    readonly yardstick: Yardstick,
    design: Design,
  ) {
    const { fit, whitening, metric, seed } = yardstick;
    const { scorer, law } = modelOf(fit).judge(fit, { design, whitening, contrasts: metric.contrasts, seed });
    this.unit = new Unit(scorer);
    this.deletion = new Deletion(design.basis.size, metric.projector);
    this.law = law;
  }

  delete(part: number): void {
    this.deletion.delete(this.unit.select(part));
  }

  pValue(screen: boolean): number {
    return this.deletion.isDefined ? this.law.tail(this.deletion, this.unit, screen) : NaN;
  }

  /** The change in each of the metric's quantities. */
  changes(): Float64Array {
    const { toReported, estimates } = this.yardstick.metric;
    const { shift, p } = this.deletion;
    return estimates.map((_, i) => dot(toReported, i * p, shift, 0, p));
  }

  measure(name: Ranking): number {
    const { deletion } = this;
    const { p, shift, score, leverage, nu, order } = deletion;
    if (name === "leverage") return leverage;
    if (name === "perturbation") return leverage / 2;
    if (!deletion.isDefined) return NaN;
    if (name === "cook") return deletion.distance / deletion.k;
    if (name === "scaledCook") {
      deletion.weigh();
      if (!(deletion.nullMean() > 0)) return NaN;
      const [mean, variance] = this.law.moments(deletion);
      return (deletion.distance - mean) / Math.sqrt(variance);
    }
    if (!deletion.isEstimable) return NaN;
    switch (name) {
      case "mdffits":
        return dot(shift, 0, score, 0, p) / p;
      case "relativeLeverage":
        return leverage / (1 - leverage);
      case "residual":
        return deletion.unit.matrix[deletion.unit.at + p] / Math.sqrt(1 - leverage);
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
        return sum / this.yardstick.fit.report.dispersion;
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
