import { gammaTail, logFactorial, logGamma } from "../../numerics/special.js";

/**
 * The law of one row's outcome, by its first two moments. A count has `trials`, Infinity for Poisson; with more
 * variance than that gives, it is beta-binomial or negative binomial. An amount is gamma, or else normal.
 */
export interface RowLaw {
  kind: "count" | "gamma" | "normal";
  mean: number;
  variance: number;
  trials: number;
}

/** The third and fourth cumulants. Those of a beta-binomial are approximate. */
export function thirdCumulant({ kind, mean, variance }: RowLaw): number {
  return kind === "normal" ? 0 : variance * ((2 * variance) / mean - (kind === "count" ? 1 : 0));
}

export function fourthCumulant({ kind, mean, variance }: RowLaw): number {
  const ratio = variance / mean;
  return kind === "normal" ? 0 : variance * (6 * ratio * ratio + (kind === "count" ? 1 - 6 * ratio : 0));
}

/** The logarithm of the probability of each count. */
export function countProbability({ mean, variance, trials }: RowLaw): (count: number) => number {
  const nominal = mean * (1 - mean / trials);
  const isPlain = trials === 1 || variance < nominal * (1 + 1e-5);
  if (trials === Infinity) {
    const [logMean, size] = [Math.log(mean), (mean * mean) / (variance - mean)];
    if (isPlain || size > 1e8) return (k) => k * logMean - mean - logFactorial(k);
    const [base, each] = [-logGamma(size) - size * Math.log1p(mean / size), Math.log(mean / (mean + size))];
    return (k) => base + logGamma(k + size) - logFactorial(k) + k * each;
  }
  const choose = (k: number): number => logFactorial(trials) - logFactorial(k) - logFactorial(trials - k);
  const share = mean / trials;
  const [success, failure, size] = [
    Math.log(share),
    Math.log1p(-share),
    Math.max(0.05, (trials - 1) / (variance / nominal - 1) - 1),
  ];
  if (isPlain || size > 1e8)
    return (k) => choose(k) + (k > 0 ? k * success : 0) + (k < trials ? (trials - k) * failure : 0);
  const [a, b] = [share * size, (1 - share) * size];
  const base = logGamma(size) - logGamma(a) - logGamma(b) - logGamma(trials + size);
  return (k) => base + choose(k) + logGamma(k + a) + logGamma(trials - k + b);
}

/** The chance of an outcome at least `gap` from the mean, on either side. */
export function rowTail(law: RowLaw, gap: number): number {
  const { kind, mean, variance, trials } = law;
  if (kind === "normal") return gammaTail(0.5, (gap * gap) / (2 * variance), true);
  const rate = mean / variance;
  if (kind === "gamma")
    return Math.min(
      1,
      gammaTail(mean * rate, (mean + gap) * rate, true) + gammaTail(mean * rate, (mean - gap) * rate, false),
    );
  const [above, below] = [Math.ceil(mean + gap), Math.floor(mean - gap)];
  if (above <= below + 1) return 1;
  if (trials === 1) return (above <= 1 ? mean : 0) + (below >= 0 ? 1 - mean : 0);
  if (trials === Infinity && variance <= mean * (1 + 1e-5))
    return gammaTail(above, mean, false) + (below >= 0 ? gammaTail(below + 1, mean, true) : 0);
  const logProbability = countProbability(law);
  // A binomial tail dies within a few standard deviations, so every count is added. Overdispersed ones can be very long.
  const isBinomial = variance < mean * (1 - mean / trials) * (1 + 1e-5);
  const negligible = isBinomial ? 1e-14 : 1e-9;
  let sum = 0;
  for (const [first, direction] of [
    [above, 1],
    [below, -1],
  ])
    for (let k = first, last = 0, part = 0; k >= 0 && k <= trials;) {
      // Far into a smooth tail, one count stands for its neighbours.
      const width = isBinomial ? 1 : 1 + 2 * Math.floor(Math.min(Math.abs(k - first), k, trials - k) / 100);
      const term = Math.exp(logProbability(k + (direction * (width - 1)) / 2));
      sum += term * width;
      part += term * width;
      if (term <= last && term * width <= negligible * part) break;
      last = term;
      k += direction * width;
    }
  return Math.min(1, sum);
}
