import { positionsWhere } from "../data/reshape.js";
import { medianOf } from "../numerics/order.js";
import { Filter } from "./filter.js";
import { withoutGross } from "./gross.js";
import { canBeLogged, characterOf, isRunningTotal, logScale, plainScale, type Character, type Scale } from "./scale.js";
import type { Season } from "./seasons.js";
import type { Series } from "./series.js";
import { roughSpread, tame, type Tamed } from "./tame.js";
import { EFFECT_SPREAD, ENOUGH_PAST, PLAIN_SCALE_GAIN, TRIVIAL_CHANGE, UNKNOWN_SPREAD } from "./thresholds.js";
import {
  asRunningTotal,
  chooseVariances,
  IGNORED,
  likelihood,
  stateModel,
  usualVariances,
  windowOf,
  type Filters,
  type Likelihood,
  type Regressor,
  type Variances,
} from "./variances.js";

/** A series on one scale, in units of its rough spread and about its median: value = back(offset + spread × y). */
export interface Standardised {
  scale: Scale;
  /** By period. It holds what the peers' shared series would do to a typical series. */
  offset: Float64Array;
  spread: number;
  y: Float64Array;
  tamed: Omit<Tamed, "spread">;
  /** By period: 1 where the tamed value only fills a gap. */
  isFilled: Uint8Array;
  regressors: Regressor[];
}

/** A series with the scale and the variances that suit it. */
export interface SeriesFit extends Standardised {
  character: Character;
  seasons: Season[];
  variances: Variances;
}

/** The prior standard deviation of a series' loading on what its peers share. Its mean is 1. */
const LOADING_SPREAD = 0.7;
/** A placeholder such as 1e300 is cut to this many spreads, so that taking it out again loses no digits. */
const FURTHEST = 1e7;
/** With a larger share of gaps, the tamed values that fill them would make the series look smoother than it is. */
const MOST_FILLED = 0.2;

/** The spread that a series is taken to have until it shows otherwise, on a scale. */
export function borrowedOn({ borrowed }: Series, { sign, size }: Character, scale: Scale): number {
  const { relative, absolute } = borrowed ?? { relative: UNKNOWN_SPREAD, absolute: UNKNOWN_SPREAD * scale.unit };
  return sign !== 0 && relative >= 0 ? relative * scale.unit : absolute * scale.slope(size);
}

/** `sound` are the series' values without the gross ones. */
function standardised(
  series: Series,
  sound: Float64Array,
  character: Character,
  scale: Scale,
  seasons: Season[],
): Standardised {
  const { values, shared, covariates } = series;
  const isShort = sound.filter((value) => value === value).length < ENOUGH_PAST / 2;
  const least = Math.max(
    TRIVIAL_CHANGE * scale.unit * 0.1,
    (character.step * scale.slope(character.size)) / 2,
    isShort ? borrowedOn(series, character, scale) : 0,
  );
  const scaled = values.map((value) => scale.forward(value));
  const own =
    shared?.isLog === false
      ? roughSpread(values) * scale.slope(character.size)
      : series.isSigned
        ? 1
        : scale.unit * character.sign;
  const common = shared?.values.map((value) => value * own);
  const rest = common ? scaled.map((value, t) => value - common[t]) : scaled;
  const {
    spread,
    smooth,
    values: tamed,
  } = tame(
    rest.map((value, t) => (sound[t] === sound[t] ? value : NaN)),
    seasons,
    least,
  );
  const centre = medianOf(smooth);
  const standard = (value: number): number => Math.max(-FURTHEST, Math.min(FURTHEST, (value - centre) / spread));
  const regressors = covariates.map((x) => ({
    values: x,
    priorVariance: ((EFFECT_SPREAD * scale.unit) / spread) ** 2,
  }));
  if (common) regressors.unshift({ values: common, priorVariance: (LOADING_SPREAD / spread) ** 2 });
  return {
    scale,
    offset: rest.map((_, t) => centre + (common?.[t] ?? 0)),
    spread,
    y: rest.map(standard),
    tamed: { smooth: smooth.map(standard), values: tamed.map(standard) },
    isFilled: new Uint8Array(sound.length).map((_, t) => Number(sound[t] !== sound[t])),
    regressors,
  };
}

/** The likelihood of some variances, for the latest of a series' tamed values. */
function likelihoodOf(series: Series, on: Standardised, filters: Filters): (variances: Variances) => Likelihood {
  const periods = windowOf(on.y.length, filters.seasons);
  const to = series.first + on.y.length;
  const y = on.tamed.values.subarray(-periods);
  const regressors = on.regressors.map((each) => ({ ...each, values: each.values.subarray(-periods) }));
  const gaps = positionsWhere(periods, (t) => on.isFilled[on.y.length - periods + t] === 1);
  if (gaps.length <= MOST_FILLED * periods)
    return (variances) => likelihood(filters.of(variances, to - periods, to), y, regressors, periods);
  return (variances) => {
    const model = stateModel(variances, filters.seasonsWithin(to - periods, to), periods);
    for (const t of gaps) model.noise[t] = IGNORED;
    return likelihood(new Filter(model), y, regressors, periods - gaps.length);
  };
}

/** Whether the plain scale suits the values that the log scale has tamed much better than that does. */
function isPlainBetter(series: Series, log: SeriesFit, logLikelihood: number, filters: Filters): boolean {
  const { scale, offset, spread, tamed, character, seasons, variances } = log;
  const values = tamed.values.map((y, t) => (log.isFilled[t] ? NaN : scale.back(offset[t] + spread * y)));
  const plain = standardised({ ...series, values }, values, character, plainScale(character), []);
  // Tamed again, the large values would lose the very noise that speaks for the logarithm.
  plain.tamed.values = plain.y.map((y, t) => (Number.isNaN(y) ? plain.tamed.values[t] : y));
  const judged = values.subarray(-windowOf(values.length, seasons)).filter((value) => !Number.isNaN(value));
  const jacobian = judged.reduce((sum, value) => sum + Math.log((scale.slope(value) * plain.spread) / spread), 0);
  const best = Math.max(
    ...[variances, asRunningTotal(variances)].map(likelihoodOf(series, plain, filters)).map(({ value }) => value),
  );
  return best - logLikelihood - jacobian > PLAIN_SCALE_GAIN * judged.length + 2;
}

/** Chooses a series' scale and variances. */
export function fitSeries(series: Series, filters: Filters): SeriesFit {
  const character = {
    ...characterOf(series.values),
    ...(series.isCount && { step: 1 }),
    ...(series.isSigned && { sign: 0, step: 0 }),
  };
  const seasons = filters.seasonsWithin(series.first, series.first + series.values.length);
  const isTotal = isRunningTotal(series.values, character);
  const sound = isTotal ? series.values : withoutGross(series.values, character, seasons);
  const present = sound.reduce((count, value) => count + Number(value === value), 0);
  const canChoose = present >= Math.min(ENOUGH_PAST, ...seasons.map(({ cycle }) => 2 * cycle));
  const fitOn = (scale: Scale): [SeriesFit, number] => {
    const on = standardised(series, sound, character, scale, seasons);
    const start = { variances: usualVariances(seasons, canChoose), likelihood: NaN };
    const chosen = canChoose ? chooseVariances(start.variances, seasons, likelihoodOf(series, on, filters)) : start;
    return [{ ...on, character, seasons, variances: chosen.variances }, chosen.likelihood];
  };
  if (canBeLogged(character) && !isTotal) {
    const [log, logLikelihood] = fitOn(logScale(character));
    if (!canChoose || !isPlainBetter(series, log, logLikelihood, filters)) return log;
  }
  return fitOn(plainScale(character))[0];
}
