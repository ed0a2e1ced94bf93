import { positionsWhere } from "../data/reshape.js";
import { countUpTo } from "../numerics/buffers.js";
import { ascending, medianOf } from "../numerics/order.js";
import { dateOf, weekdayOf, type Calendar } from "./calendar.js";
import { descending } from "./extremes.js";
import { outliersOf, type Outlier } from "./tail.js";

/** One figure for each period, or NaN where it has none, with its sampling error. */
export interface Series {
  values: Float64Array;
  errors: Float64Array;
}

/** A period whose figure stands out, and by how much it differs from what the others suggest. */
export interface OddPeriod extends Outlier {
  deviation: number;
}

const NEIGHBOURS = 6;
const WEEK = 7;
/** With this many periods, a whole run of them can be told from the rest. */
const LONG = 12;

/** Theil and Sen's line through some periods, as a function of the period. A level line is taken if it fits as well. */
function robustLine(values: Float64Array, periods: number[]): (period: number) => number {
  const some = periods.filter((_, i) => i % Math.ceil(periods.length / 60) === 0);
  const slopes = some.flatMap((a, i) => some.slice(i + 1).map((b) => (values[b] - values[a]) / (b - a)));
  const [level, sloped] = [0, medianOf(slopes) || 0].map((slope) => {
    const intercept = medianOf(periods.map((period) => values[period] - slope * period));
    const misfit = medianOf(periods.map((period) => Math.abs(values[period] - intercept - slope * period)));
    return { slope, intercept, misfit };
  });
  const { slope, intercept } = sloped.misfit < 0.7 * level.misfit ? sloped : level;
  return (period) => intercept + slope * period;
}

const known = (values: Float64Array): number[] => [
  ...positionsWhere(values.length, (period) => Number.isFinite(values[period])),
];

/** Each period's figure less the line through its nearest neighbours among `sound`. */
function localDeviations(values: Float64Array, sound: number[]): Float64Array {
  return values.map((value, period) => {
    if (!Number.isFinite(value)) return NaN;
    const first = Math.max(0, Math.min(countUpTo(sound, period) - 1 - NEIGHBOURS / 2, sound.length - NEIGHBOURS - 1));
    return (
      value -
      robustLine(
        values,
        sound.slice(first, first + NEIGHBOURS + 1).filter((other) => other !== period),
      )(period)
    );
  });
}

/** The rhythms that a series may have, each as the place of every period in its cycle. */
function rhythmsOf({ starts, isDated }: Calendar): ArrayLike<number>[] {
  const cycles = [4, 5, 7, 12, 24, 52].map((length) => starts.map((_, period) => period % length));
  if (!isDated) return cycles;
  const parts = [
    weekdayOf,
    (day: number) => dateOf(day).getUTCDate(),
    (day: number) => dateOf(day).getUTCMonth(),
    (day: number) => Math.round((day % 1) * 24),
  ];
  return [...parts.map((part) => starts.map(part)), ...cycles];
}

/** The figures without the rhythms that explain much of them, such as quiet weekends. */
function withoutRhythms(original: Float64Array, calendar: Calendar): Float64Array {
  const periods = known(original);
  // The few largest may be faults, which no rhythm should be chosen to explain.
  const misfit = (deviations: Float64Array): number =>
    ascending(deviations.map(Math.abs))
      .subarray(0, Math.floor(0.98 * periods.length) - 1)
      .reduce((sum, size) => sum + size, 0);
  let values = original;
  for (let round = 0; round < 2 && periods.length >= LONG; round++) {
    const line = robustLine(values, periods);
    const detrended = values.map((value, period) => value - line(period));
    let best = { values, misfit: 0.75 * misfit(localDeviations(values, periods)) };
    for (const places of rhythmsOf(calendar)) {
      const byPlace = new Map<number, number[]>();
      for (const period of periods)
        (byPlace.get(places[period]) ?? byPlace.set(places[period], []).get(places[period]))?.push(detrended[period]);
      if (byPlace.size < 2 || byPlace.size > periods.length / 3) continue;
      const usual = new Map([...byPlace].map(([place, some]) => [place, some.length < 3 ? 0 : medianOf(some)]));
      const adjusted = values.map((value, period) => value - (usual.get(places[period]) ?? 0));
      // Fitting a figure for each place takes away some misfit by itself.
      const left = misfit(localDeviations(adjusted, periods)) / (1 - byPlace.size / periods.length);
      if (left < best.misfit) best = { values: adjusted, misfit: left };
    }
    if (best.values === values) break;
    values = best.values;
  }
  return values;
}

export interface SeriesOptions {
  allowance: number;
  /** The smallest deviation that matters. */
  least: number;
  /** A deviation so large that it needs only to be well beyond all the others, however few those are. */
  gross?: number;
  /** The least deviation of a new period that has only a few before it, if it is not `gross`. */
  early?: number;
  /** Whether a lasting change is natural, as it is for the number of rows. */
  mayStep?: boolean;
}

function standingOut(
  deviations: Float64Array,
  { errors }: Series,
  most: number,
  { allowance, least, gross = Infinity }: SeriesOptions,
): OddPeriod[] {
  const periods = known(deviations);
  const usual = 1.48 * medianOf(deviations.map(Math.abs));
  const scores = Float64Array.from(
    periods,
    (period) => Math.abs(deviations[period]) / Math.hypot(usual, errors[period], least / 100),
  );
  const extremes = { count: 2 * periods.length, scores, owners: Float64Array.from(periods) };
  const outliers = outliersOf(extremes, { allowance, most, power: 1 });
  const [first, second] = descending(scores);
  if (outliers.length === 0 && Math.abs(deviations[periods[first]]) >= gross && scores[first] >= 3 * scores[second])
    outliers.push({ owner: periods[first], score: scores[first], peers: scores[second], expected: allowance });
  return outliers
    .map((outlier) => ({ ...outlier, deviation: deviations[outlier.owner] }))
    .filter(({ deviation }) => Math.abs(deviation) >= least);
}

/** The periods that stand out from the whole series, which finds runs of them, or from their neighbours. */
function oddAmongAll(series: Series, calendar: Calendar, options: SeriesOptions): OddPeriod[] {
  const values = withoutRhythms(series.values, calendar);
  const periods = known(values);
  if (periods.length < 4) return [];
  const halved = { ...options, allowance: options.allowance / 2 };
  const line = robustLine(values, periods);
  const overall =
    periods.length < LONG || options.mayStep
      ? []
      : standingOut(
          values.map((value, period) => value - line(period)),
          series,
          0.35 * periods.length,
          halved,
        );
  const sound = periods.filter((period) => !overall.some(({ owner }) => owner === period));
  // In a short series one bad period bends its neighbours' lines, so the worst is left out of them.
  const sizes = localDeviations(values, sound).map(Math.abs);
  const worst = sound.reduce((a, b) => (sizes[b] > sizes[a] ? b : a));
  const deviations = localDeviations(
    values,
    sound.filter((period) => period !== worst),
  );
  for (const { owner } of overall) deviations[owner] = NaN;
  return [...overall, ...standingOut(deviations, series, Math.max(1, sound.length / 5), halved)];
}

/** The new periods that are far from all of the few before them. */
function oddAtOnce({ values, errors }: Series, judged: number, options: SeriesOptions): OddPeriod[] {
  const earlier = ascending(values.subarray(0, judged).filter(Number.isFinite));
  if (earlier.length === 0 || earlier.length >= LONG) return [];
  const [usual, range] = [medianOf(earlier), earlier[earlier.length - 1] - earlier[0]];
  return known(values)
    .filter((period) => period >= judged)
    .map((owner) => {
      const deviation = values[owner] - usual;
      const score = Math.abs(deviation) / Math.hypot(range / 2, errors[owner], options.least / 100);
      return { owner, deviation, score, peers: 1, expected: options.allowance };
    })
    .filter(
      ({ deviation, score }) => Math.abs(deviation) >= (options.early ?? options.gross ?? Infinity) && score >= 6,
    );
}

/** Until three weeks show a rhythm, a day is sound if it is like the same day last week, or is in the first weekend. */
function mayBeRhythm(
  { values }: Series,
  { starts, isDated, loads }: Calendar,
  { owner, deviation }: OddPeriod,
): boolean {
  if (known(values).length > 3 * WEEK) return false;
  const isDay = isDated && !loads && starts.some((start, i) => starts[i + 1] - start === 1);
  if (isDay && weekdayOf(starts[owner]) >= 5 && starts[owner] - starts[0] < WEEK && Math.abs(deviation) < 3)
    return true;
  const lastWeek = loads ? owner - WEEK : starts.indexOf(starts[owner] - WEEK);
  return Math.abs(values[owner] - values[lastWeek]) < Math.abs(deviation) / 2;
}

/** The periods that stand out. A nightly audit has to judge a short series too, and knows which periods are new. */
export function oddPeriods(series: Series, calendar: Calendar, options: SeriesOptions): OddPeriod[] {
  if (calendar.judged === undefined) return oddAmongAll(series, calendar, options);
  // Only the new periods can become findings, so they get the allowance of the whole series.
  const share = (calendar.starts.length - calendar.judged || 1) / Math.min(calendar.starts.length, 4 * WEEK);
  const allowance = Math.max(options.allowance, Math.min(0.1, options.allowance / share));
  // A few periods may lie on a line by chance, and so show little of how much periods differ.
  const isShort = known(series.values).length <= WEEK;
  const odd = oddAmongAll(
    series,
    calendar,
    isShort ? { ...options, least: 2 * options.least } : { ...options, allowance },
  );
  const early = oddAtOnce(series, calendar.judged, options).filter((a) => odd.every((b) => a.owner !== b.owner));
  return [...odd, ...early].filter((period) => !mayBeRhythm(series, calendar, period));
}
