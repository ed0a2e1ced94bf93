/**
 * The optional fields that are a single number and need no other unit's result, so that units can be ranked by them.
 */
const NUMBERS = [
  "perturbation",
  "perturbationRandom",
  "mdffits",
  "covratio",
  "covtrace",
  "shiftVariance",
  "residual",
  "relativeLeverage",
  "cookWhole",
  "dfit",
  "parametricLeverage",
] as const;

export const MEASURES = [
  ...NUMBERS,
  "influenceProbability",
  "cookComponents",
  "localInfluence",
  "outlierTest",
] as const;
export type Measure = (typeof MEASURES)[number];

export const BOOTSTRAP_RANKINGS = ["cscd1", "cscd2", "scd1", "scd2"] as const;
export const RANKINGS = ["cook", "scaledCook", "leverage", ...NUMBERS, ...BOOTSTRAP_RANKINGS] as const;
export type Ranking = (typeof RANKINGS)[number];

export const isRanking = (name: string): name is Ranking => (RANKINGS as readonly string[]).includes(name);
