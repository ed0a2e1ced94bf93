import { logPowerOverFactorial, xLogRatio } from "./counts.js";
import type { Family } from "./family.js";

export const poisson: Family = {
  links: ["log", "identity", "sqrt"],
  mixedLinks: ["log"],
  effectScale: "log",
  isDiscrete: true,
  hasTrials: false,
  amountLaw: "gamma",
  response: {
    isInRange: (value) => value >= 0,
    remedy:
      "A Poisson response is a count, or a rate with its exposure as --weights. For amounts use --family gamma or --method gee.",
    geeTakesFractions: true,
    saturated: (y) => logPowerOverFactorial(y) - y,
    saturatedRate: (y, _, exposure) => logPowerOverFactorial(exposure * y) - exposure * y,
  },
  variance: (mean) => mean,
  varianceSlope: () => 1,
  deviance: (y, mean) => 2 * (xLogRatio(y, mean) - (y - mean)),
  startingMean: (y) => y + 0.1,
  clamp: (y) => y,
  residualScale: (mean) => mean,
  logLikelihood: ({ saturated, deviance }) => saturated - deviance / 2,
  draw: ({ mean, trials }, random) => random.poisson(mean * trials) / trials,
};
