import { digamma, logGamma } from "../numerics/special.js";
import type { Family } from "./family.js";

const SMALLEST = 1e-100;

export const gamma: Family = {
  links: ["inverse", "log", "identity"],
  mixedLinks: ["log"],
  effectScale: "log",
  isDiscrete: false,
  hasTrials: false,
  amountLaw: "gamma",
  response: {
    isInRange: (value) => value > 0,
    remedy: "A gamma response is above zero: correct the row, or leave such rows out with --where.",
    geeTakesFractions: true,
    saturated: (y) => -Math.log(y),
  },
  variance: (mean) => mean * Math.abs(mean),
  varianceSlope: (mean) => 2 * mean,
  deviance: (y, mean) => 2 * ((y - mean) / mean - Math.log(y / mean)),
  startingMean: (y) => y,
  clamp: (y) => Math.max(SMALLEST, y),
  residualScale: () => 1,
  logLikelihood({ weights, deviance, saturated }) {
    const shape = weights / deviance;
    return saturated + weights * (shape * Math.log(shape) - logGamma(shape) - shape - 0.5);
  },
  precisionTerms: {
    value: (y, shape) => shape * Math.log(shape) - logGamma(shape) - shape - Math.log(y),
    slope: (shape) => shape * (Math.log(shape) - digamma(shape)),
  },
  draw: ({ mean, dispersion, weight }, random) =>
    Math.max(SMALLEST, (mean * dispersion * random.gamma(weight / dispersion)) / weight),
};
