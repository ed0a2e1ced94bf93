import type { Family } from "./family.js";

export const gaussian: Family = {
  links: ["identity", "log", "inverse"],
  mixedLinks: [],
  effectScale: "identity",
  isDiscrete: false,
  hasTrials: false,
  amountLaw: "normal",
  response: null,
  variance: () => 1,
  varianceSlope: () => 0,
  deviance: (y, mean) => (y - mean) ** 2,
  startingMean: (y) => y,
  clamp: (y) => y,
  residualScale: (mean) => mean * mean,
  logLikelihood: ({ logWeights, rows, deviance }) =>
    (logWeights - rows * (1 + Math.log((2 * Math.PI * deviance) / rows))) / 2,
  draw: ({ mean, dispersion, weight }, random) => mean + Math.sqrt(dispersion / weight) * random.normal(),
};
