import { logPowerOverFactorial, xLogRatio } from "./counts.js";
import type { Family } from "./family.js";

const saturated = (successes: number, failures: number): number =>
  logPowerOverFactorial(successes) + logPowerOverFactorial(failures) - logPowerOverFactorial(successes + failures);

export const binomial: Family = {
  links: ["logit", "probit", "cloglog", "cauchit", "log"],
  mixedLinks: ["logit", "probit", "cloglog"],
  effectScale: "logit",
  isDiscrete: true,
  hasTrials: true,
  amountLaw: "gamma",
  response: {
    isInRange: (value, isPair) => value >= 0 && (isPair || value <= 1),
    remedy:
      "A binomial response is 0 or 1, cbind(successes, failures), or a proportion with its trials as --weights. For a share without trials use --family quasibinomial.",
    geeTakesFractions: true,
    saturated: (y, failures, isPair) => (isPair ? saturated(y, failures) : 0),
    saturatedRate: (y, failures, trials) => saturated(trials * y, trials * failures),
  },
  variance: (mean) => mean * (1 - mean),
  varianceSlope: (mean) => 1 - 2 * mean,
  deviance: (y, mean) => 2 * (xLogRatio(y, mean) + xLogRatio(1 - y, 1 - mean)),
  startingMean: (y, weight) => (weight * y + 0.5) / (weight + 1),
  clamp: (y) => Math.min(1, y),
  residualScale: () => 1,
  logLikelihood: ({ saturated, deviance }) => saturated - deviance / 2,
  draw({ mean, trials, isPair }, random) {
    const whole = Math.max(1, Math.round(trials));
    return random.binomial(whole, mean) / (isPair ? 1 : whole);
  },
};
