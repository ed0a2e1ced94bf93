import { UndueError } from "../../errors.js";
import { normalCdf, normalDensity, normalQuantile } from "../../numerics/special.js";

/** R's links for each family; the first is the default. */
const LINKS = {
  gaussian: ["identity", "log", "inverse"],
  binomial: ["logit", "probit", "cloglog", "cauchit", "log"],
  poisson: ["log", "identity", "sqrt"],
  gamma: ["inverse", "log", "identity"],
} as const;

export type FamilyName = keyof typeof LINKS;
export type LinkName = (typeof LINKS)[FamilyName][number];

export interface FamilySpec {
  family: FamilyName;
  link: LinkName;
}

export function familyOf({ family = "gaussian", link }: Partial<FamilySpec>): FamilySpec {
  const links: readonly LinkName[] = LINKS[family];
  if (link && !links.includes(link))
    throw new UndueError(
      "BAD_OPTION",
      `--link ${link} does not go with --family ${family}. Choose from ${links.join(", ")}.`,
    );
  return { family, link: link ?? links[0] };
}

const EPSILON = Number.EPSILON;
const xLogRatio = (x: number, of: number): number => (x > 0 ? x * Math.log(x / of) : 0);

/** A family with its link, at one value of the linear predictor η. Nothing here includes weights or dispersion. */
export class Family {
  /** μ, dμ/dη and d²μ/dη². */
  mean = 0;
  slope = 0;
  bend = 0;
  /** V(μ); not positive where μ is outside the family's range. */
  variance = 0;
  readonly name: FamilyName;
  readonly link: LinkName;

  constructor({ family, link }: FamilySpec) {
    this.name = family;
    this.link = link;
  }

  /** Whether the dispersion is 1 by the family's nature. */
  get isDiscrete(): boolean {
    return this.name === "binomial" || this.name === "poisson";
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
    this.variance = this.varianceAt(this.mean);
    return this;
  }

  varianceAt(mean: number): number {
    return this.name === "poisson"
      ? mean
      : this.name === "gamma"
        ? mean * Math.abs(mean)
        : this.name === "binomial"
          ? mean * (1 - mean)
          : 1;
  }

  /** dV/dμ */
  get varianceSlope(): number {
    return this.name === "poisson"
      ? 1
      : this.name === "gamma"
        ? 2 * this.mean
        : this.name === "binomial"
          ? 1 - 2 * this.mean
          : 0;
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
    const { mean, name } = this;
    if (name === "binomial") return 2 * (xLogRatio(y, mean) + xLogRatio(1 - y, 1 - mean));
    if (name === "poisson") return 2 * (xLogRatio(y, mean) - (y - mean));
    return name === "gamma" ? 2 * ((y - mean) / mean - Math.log(y / mean)) : (y - mean) ** 2;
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
