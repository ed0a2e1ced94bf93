import { normalCdf, normalDensity, normalQuantile } from "../numerics/special.js";
import type { Family, LinkName } from "./family.js";
import { familyOf, type FamilySpec } from "./registry.js";

const EPSILON = Number.EPSILON;

/** A family with its link, at one value of the linear predictor η. Nothing here includes weights or dispersion. */
export class LinkedFamily {
  /** μ, dμ/dη and d²μ/dη². */
  mean = 0;
  slope = 0;
  bend = 0;
  /** V(μ); not positive where μ is outside the family's range. */
  variance = 0;
  readonly law: Family;
  readonly link: LinkName;

  constructor(spec: FamilySpec) {
    this.law = familyOf(spec);
    this.link = spec.link;
  }

  at(eta: number): this {
    if (this.link === "logit") {
      const odds = Math.exp(-Math.min(36, Math.abs(eta)));
      const small = odds / (1 + odds);
      this.mean = eta < 0 ? small : 1 - small;
      this.variance = this.slope = small * (1 - small);
      this.bend = this.slope * (1 - 2 * this.mean);
      return this;
    }
    if (this.link === "log") this.mean = this.slope = this.bend = Math.max(Math.exp(eta), 1e-150);
    else this.atOtherLink(eta);
    this.variance = this.law.variance(this.mean);
    return this;
  }

  /** dV/dμ */
  get varianceSlope(): number {
    return this.law.varianceSlope(this.mean);
  }

  /** The derivative of the log-likelihood in η. */
  score(y: number): number {
    return ((y - this.mean) * this.slope) / this.variance;
  }

  /** The expected information on η. */
  get information(): number {
    return (this.slope * this.slope) / this.variance;
  }

  observedInformation(y: number): number {
    return this.information - ((y - this.mean) * (this.bend - this.information * this.varianceSlope)) / this.variance;
  }

  deviance(y: number): number {
    return this.law.deviance(y, this.mean);
  }

  /** The η of a mean. */
  predictor(mean: number): number {
    switch (this.link) {
      case "logit":
        return Math.log(mean / (1 - mean));
      case "probit":
        return normalQuantile(mean);
      case "cloglog":
        return Math.log(-Math.log1p(-mean));
      case "cauchit":
        return Math.tan(Math.PI * (mean - 0.5));
      case "log":
        return Math.log(mean);
      case "sqrt":
        return Math.sqrt(mean);
      case "inverse":
        return 1 / mean;
      case "identity":
        return mean;
    }
  }

  private atOtherLink(eta: number): void {
    const { link } = this;
    if (link === "identity") return this.set(eta, 1, 0);
    if (link === "sqrt") return this.set(eta * Math.abs(eta), 2 * eta, 2);
    if (link === "inverse") return this.set(1 / eta, -1 / (eta * eta), 2 / (eta * eta * eta));
    if (link === "probit") this.set(normalCdf(eta), normalDensity(eta), -eta * normalDensity(eta));
    else if (link === "cauchit")
      this.set(
        0.5 + Math.atan(eta) / Math.PI,
        1 / (Math.PI * (1 + eta * eta)),
        (-2 * eta) / (Math.PI * (1 + eta * eta) ** 2),
      );
    else {
      const hazard = Math.exp(Math.min(eta, 700));
      this.set(-Math.expm1(-hazard), hazard * Math.exp(-hazard), hazard * Math.exp(-hazard) * (1 - hazard));
    }
    // As in R, a probability stops just short of 0 and 1.
    this.mean = Math.min(1 - EPSILON, Math.max(EPSILON, this.mean));
    this.slope = Math.max(EPSILON, this.slope);
  }

  private set(mean: number, slope: number, bend: number): void {
    this.mean = mean;
    this.slope = slope;
    this.bend = bend;
  }
}
