import { Deletion } from "./deletion.js";
import { Filter, type StateModel, type Wander } from "./filter.js";
import { seasonWithin, type Season } from "./seasons.js";

/** The variances of a series' model, as ratios. Those of the noise and of the level's steps add up to 1. */
export interface Variances {
  level: number;
  slope: Wander;
  /** For each season: the prior variance of its effects, 0 if it has none; and what a turn of its cycle adds. */
  seasons: Wander[];
}

/** Something that explains a series in part, with the prior variance of its coefficient. */
export interface Regressor {
  values: Float64Array;
  priorVariance: number;
}

/** A variance so large that the filter ignores what has it, and yet small enough to be subtracted again. */
export const IGNORED = 1e5;

// The likelihood is flat between these, and series that choose alike can share one filter.
const LEVELS = [0.0003, 0.003, 0.02, 0.1, 0.3, 0.6, 0.95];
const NONE: Wander = { prior: 0, step: 0 };
const SLOPES = [NONE, ...[0, 0.003, 0.3, 30].map((step) => ({ prior: 1000, step }))];
const SEASON_PRIORS = [0.5, 20, 1000];
const SEASON_STEPS = [0.03, 0.3];

/** Log-likelihood that a change of the variances must gain, so that chance alone seldom adds a term. */
const LEAST_GAIN = 1;
/** The variances are chosen from the latest periods: this many, or more where a cycle needs them. */
const WINDOW = { periods: 600, cycles: 4, most: 5000 };
const CACHED_BYTES = 64 << 20;

/** A level that wanders a little. A series too short to choose may have a slope too, of about twice its noise. */
export const usualVariances = (seasons: Season[], canChoose: boolean): Variances => ({
  level: 0.1,
  slope: canChoose ? NONE : { prior: 4, step: 0 },
  seasons: seasons.map(() => NONE),
});

/** A level that takes the whole of each change, as a running total's does. */
export const asRunningTotal = (variances: Variances): Variances => ({
  ...variances,
  level: LEVELS[LEVELS.length - 1],
  slope: SLOPES[1],
});

export function stateModel(
  { level, slope, seasons: wanders }: Variances,
  seasons: Season[],
  periods: number,
): StateModel {
  return {
    noise: new Float64Array(periods).fill(1 - level),
    levelSteps: new Float64Array(periods).fill(level).fill(100 * IGNORED, 0, 1),
    slope,
    rhythms: seasons
      .map((rhythm, i) => ({ rhythm, prior: wanders[i].prior, step: wanders[i].step / rhythm.cycle }))
      .filter(({ prior }) => prior > 0),
  };
}

/** The filters of one table's periods, kept for the series that span the same ones. */
export class Filters {
  private readonly kept = new Map<string, Filter>();
  private bytes = 0;

  constructor(readonly seasons: Season[]) {}

  seasonsWithin(from: number, to: number): Season[] {
    return this.seasons.map((season) => seasonWithin(season, from, to));
  }

  /** For a series with a value in each of these periods. */
  of(variances: Variances, from: number, to: number): Filter {
    const wanders = [variances.slope, ...variances.seasons].map(({ prior, step }) => `${prior} ${step}`);
    const key = `${from} ${to} ${variances.level} ${wanders.join()}`;
    let filter = this.kept.get(key);
    if (filter) return filter;
    filter = new Filter(stateModel(variances, this.seasonsWithin(from, to), to - from));
    if ((this.bytes += filter.bytes) > CACHED_BYTES) {
      this.kept.clear();
      this.bytes = filter.bytes;
    }
    this.kept.set(key, filter);
    return filter;
  }
}

/** How many of a series' latest periods its variances are chosen from. */
export function windowOf(periods: number, seasons: Season[]): number {
  const wanted = Math.max(WINDOW.periods, ...seasons.map(({ cycle }) => Math.ceil(WINDOW.cycles * cycle)));
  return Math.min(periods, wanted, WINDOW.most);
}

export interface Likelihood {
  value: number;
  deletion: Deletion;
  variance: number;
}

/**
 * The restricted log-likelihood with the scale profiled out, after the likeliest step is allowed for. A step would
 * otherwise pass for a level that wanders, and hide itself. `values` counts the periods that the filter heeds.
 */
export function likelihood(filter: Filter, y: Float64Array, regressors: Regressor[], values: number): Likelihood {
  const deletion = new Deletion(filter, y);
  for (const { values, priorVariance } of regressors) deletion.absorb(values, priorVariance);
  const { stepScore, stepInformation, squares, logDeterminant } = deletion;
  let gain = 0;
  for (let t = 1; t < y.length; t++) gain = Math.max(gain, (stepScore[t] * stepScore[t]) / stepInformation[t] || 0);
  const rest = Math.max(squares - gain, 1e-6);
  return { value: -0.5 * ((values - 1) * Math.log(rest) + logDeterminant), deletion, variance: rest / (values - 1) };
}

/** A rough score test, which spares the filter of a season that the latest periods plainly lack. */
function mayHave({ slots: all, effects, isSmooth }: Season, { deletion, variance }: Likelihood): boolean {
  const { spikeScore, spikeInformation } = deletion;
  const [slots, scores, information] = [
    all.subarray(-spikeScore.length),
    new Float64Array(effects),
    new Float64Array(effects),
  ];
  slots.forEach(
    (slot, t) => slot >= 0 && ((scores[slot] += spikeScore[t]), (information[slot] += spikeInformation[t])),
  );
  const squares = scores.map((score, slot) => (score * score) / information[slot] / variance).filter(Number.isFinite);
  return isSmooth || squares.reduce((sum, square) => sum + square, 0) > squares.length + Math.sqrt(2 * squares.length);
}

/** Climbs the likelihood one variance at a time. */
export function chooseVariances(
  start: Variances,
  seasons: Season[],
  likelihoodOf: (variances: Variances) => Likelihood,
): { variances: Variances; likelihood: number } {
  let best = { variances: start, likelihood: likelihoodOf(start) };
  const attempt = (change: Partial<Variances>, leastGain = LEAST_GAIN): boolean => {
    const variances = { ...best.variances, ...change };
    const likelihood = likelihoodOf(variances);
    const isBetter = likelihood.value > best.likelihood.value + leastGain;
    if (isBetter) best = { variances, likelihood };
    return isBetter;
  };
  const attemptSeason = (i: number, change: Partial<Wander>): boolean =>
    attempt({ seasons: best.variances.seasons.with(i, { ...best.variances.seasons[i], ...change }) });
  const climbLevel = (): void => {
    for (const way of [1, -1])
      for (let at = LEVELS.indexOf(best.variances.level) + way; at in LEVELS && attempt({ level: LEVELS[at] }, 0);)
        at += way;
  };
  for (const i of start.seasons.keys())
    if (mayHave(seasons[i], best.likelihood))
      SEASON_PRIORS.every((prior, tried) => attemptSeason(i, { prior }) || tried === 0);
  // A later season may have taken so much from the noise that an earlier one is now large beside it.
  const last = best.variances.seasons.findLastIndex(({ prior }) => prior > 0);
  for (let i = 0; i < last; i++)
    SEASON_PRIORS.filter((prior) => prior > best.variances.seasons[i].prior).every((prior) =>
      attemptSeason(i, { prior }),
    );
  climbLevel();
  SLOPES.slice(1).every((slope, tried) => attempt({ slope }) || tried < 2);
  for (const i of start.seasons.keys())
    if (best.variances.seasons[i].prior > 0) SEASON_STEPS.every((step) => attemptSeason(i, { step }));
  climbLevel();
  return { variances: best.variances, likelihood: best.likelihood.value };
}
