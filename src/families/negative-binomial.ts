import { digamma, logGamma } from "../numerics/special.js";
import { logPowerOverFactorial, xLogRatio } from "./counts.js";
import type { Family } from "./family.js";
import { poisson } from "./poisson.js";

/** What Stirling's formula leaves of log Γ(x). Written with it, nothing cancels as θ grows towards the Poisson law. */
function remainder(x: number): number {
  if (x < 30) return logGamma(x) - (x - 0.5) * Math.log(x) + x - 0.5 * Math.log(2 * Math.PI);
  const r = 1 / (x * x);
  return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x;
}

function remainderSlope(x: number): number {
  if (x < 30) return digamma(x) - Math.log(x) + 0.5 / x;
  const r = 1 / (x * x);
  return -r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)));
}

/** log(a / b), given also a - b. */
const logRatio = (a: number, b: number, gap: number): number =>
  Math.abs(gap) < b / 2 ? Math.log1p(gap / b) : Math.log(a / b);

/** Counts of variance μ + μ²/θ. */
export function negativeBinomial(theta: number): Family {
  const [ownRemainder, ownSlope] = [remainder(theta), remainderSlope(theta)];
  const saturated = (y: number): number =>
    y === 0 ? 0 : logPowerOverFactorial(y) - y - 0.5 * Math.log1p(y / theta) + remainder(y + theta) - ownRemainder;
  return {
    ...poisson,
    plain: "poisson",
    response: {
      isInRange: (value) => value >= 0,
      remedy: "A negative binomial response is a count. Give an exposure as offset(log(exposure)) in the formula.",
      geeTakesFractions: true,
      saturated,
    },
    variance: (mean) => mean * (1 + Math.abs(mean) / theta),
    varianceSlope: (mean) => 1 + (2 * mean) / theta,
    deviance: (y, mean) => 2 * (xLogRatio(y, mean) - (y + theta) * logRatio(y + theta, mean + theta, y - mean)),
    residualScale: (mean) => mean / (1 + mean / theta),
    shape: {
      at: negativeBinomial,
      saturated,
      saturatedSlope: (y) => (y === 0 ? 0 : (0.5 * y) / (y + theta) + theta * (remainderSlope(y + theta) - ownSlope)),
      fitSlope(y, mean) {
        const d = (y - mean) / (mean + theta);
        if (Math.abs(d) < 1e-4) return -theta * d * d * (1 / 2 - d * (1 / 3 - d / 4));
        return theta * (logRatio(y + theta, mean + theta, y - mean) - d);
      },
      precisionSlope: (mean) => mean / (mean + theta),
    },
    draw: ({ mean, trials }, random) => random.poisson((mean * random.gamma(theta * trials)) / theta) / trials,
  };
}
