import type { Random } from "../numerics/random.js";
import { binomial } from "./binomial.js";
import type { Family } from "./family.js";
import { poisson } from "./poisson.js";

const QUASI = { isQuasi: true, mixedLinks: [], logLikelihood: undefined };

/** A beta variable of variance share·μ(1 - μ). */
function beta(mean: number, share: number, random: Random): number {
  const size = Math.max(0.05, 1 / share - 1);
  const [a, b] = [random.gamma(mean * size), random.gamma((1 - mean) * size)];
  return a + b > 0 ? a / (a + b) : Number(random.uniform() < mean);
}

/** Counts or amounts of variance φμ. They are drawn as negative binomial, or as gamma. */
export const quasipoisson: Family = {
  ...poisson,
  ...QUASI,
  plain: "poisson",
  response: poisson.response && { ...poisson.response, remedy: "A quasipoisson response cannot be negative." },
  draw(row, random) {
    const { mean, dispersion, weight, trials, isAmount } = row;
    const scale = dispersion / weight - (isAmount ? 0 : 1 / trials);
    const mixed = scale > 0 ? scale * random.gamma(mean / scale) : mean;
    return isAmount ? mixed : poisson.draw({ ...row, mean: mixed }, random);
  },
};

/** Successes or shares of variance φμ(1 - μ). They are drawn as beta-binomial, or as beta. */
export const quasibinomial: Family = {
  ...binomial,
  ...QUASI,
  plain: "binomial",
  response: binomial.response && {
    ...binomial.response,
    remedy: "A quasibinomial response is a share from 0 to 1, or cbind(successes, failures).",
  },
  draw(row, random) {
    const { mean, dispersion, weight, trials, isAmount, isPair } = row;
    if (isAmount) return beta(mean, dispersion / weight, random) * (isPair ? trials : 1);
    const share = trials > 1 ? ((dispersion * trials) / weight - 1) / (trials - 1) : 0;
    return binomial.draw({ ...row, mean: share > 0 ? beta(mean, share, random) : mean }, random);
  },
};
