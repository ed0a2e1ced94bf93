import { MILLISECONDS_A_DAY } from "../data/frame.js";
import { UndueError } from "../errors.js";
import { medianOf } from "../numerics/order.js";
import { binner, HOUR, MINUTE, namedBinning, stepOf, type Binning } from "./binning.js";

/** A table's distinct times, or the latest of very many, ascending; and the rows at each. */
export interface TimeCensus {
  times: Float64Array;
  rows: Float64Array;
  isDated: boolean;
  /** How many clusters or series the rows belong to. */
  series: number;
}

export interface GridSettings {
  period?: string;
  timezone?: string;
}

/** A time makes a period if about this many series share it, or half of them all. */
const SHARED_BY = 10;
/** Gaps within this share of the usual one are the same gap. It covers February and a late reading. */
const JITTER = 0.12;
/** Times with no step of their own are gathered into days if they span two weeks of them, and else into less. */
const ENOUGH_PERIODS = 14;
/** A time with under this share of the fullest one's rows says nothing of the step. */
const ATTENDED = 0.01;
const SHORT_STEPS = [1, 5, 10, 15, 30, 60].map((minutes) => minutes * MINUTE);

const shareOf = (values: Float64Array, test: (value: number) => boolean): number =>
  values.filter(test).length / values.length;

/** The usual gap between the times, if most gaps are that. */
function usualGap(times: Float64Array): number | undefined {
  const gaps = times.subarray(1).map((time, i) => time - times[i]);
  const usual = medianOf(gaps);
  return shareOf(gaps, (gap) => Math.abs(gap / usual - 1) <= JITTER) >= 0.5 ? usual : undefined;
}

/** Whether most rows lie in periods that have at least this many. */
function areFilled({ times, rows }: TimeCensus, binning: Binning, wanted: number): boolean {
  const [binOf, sizes] = [binner(binning), new Map<number, number>()];
  times.forEach((time, i) => sizes.set(binOf(time), (sizes.get(binOf(time)) ?? 0) + rows[i]));
  return [...sizes.values()].reduce((balance, size) => balance + (size >= wanted ? size : -size), 0) > 0;
}

/** Steps on which readings lie, give or take half a step. */
function stepsThrough(times: Float64Array, step: number): Binning {
  const phaseOf = (time: number): number => Math.round((1000 * time) / step - 1000 * Math.floor(time / step)) % 1000;
  const counts = new Int32Array(1000);
  for (const time of times) counts[phaseOf(time)]++;
  const commonest = counts.indexOf(Math.max(...counts));
  return { kind: "steps", step, origin: times.find((time) => phaseOf(time) === commonest) ?? 0, lead: step / 2 };
}

function numberBinning({ times: all, rows }: TimeCensus): Binning {
  // A few rows with a wrong time do not make the steps uneven.
  const fullest = rows.reduce((most, count) => Math.max(most, count), 0);
  const times = all.filter((_, i) => rows[i] >= ATTENDED * fullest);
  const [gap, range] = [usualGap(times), times[times.length - 1] - times[0]];
  const step = gap && range / Math.round(range / gap);
  const isOnStep = (time: number): boolean => Math.abs((((time - times[0]) / (step ?? NaN) + 0.5) % 1) - 0.5) <= JITTER;
  return step && times.every(isOnStep)
    ? { kind: "steps", step, origin: times[0], lead: step / 2 }
    : { kind: "listed", starts: all };
}

/** The periods that dates are spaced by, if they are. */
function ownBinning({ times, rows }: TimeCensus, zone?: string): Binning | undefined {
  const gap = usualGap(times);
  if (gap === undefined) return undefined;
  const calendar = ["month", "quarter", "year"].map((name) => namedBinning(name, zone));
  const months = calendar.find((each) => Math.abs(gap / stepOf(each) - 1) < 0.04);
  if (months) return months;
  // Events that come every second or so lie on the seconds only because their times are rounded.
  if (gap < 0.9 * MINUTE && shareOf(rows, (count) => count === rows[0]) < 0.5) return undefined;
  const unit = [1, HOUR, MINUTE, MINUTE / 60].find(
    (each) => Math.abs(Math.round(gap / each) * each - gap) < 0.02 * gap,
  );
  const step = Math.round(gap / (unit ?? 1 / MILLISECONDS_A_DAY)) * (unit ?? 1 / MILLISECONDS_A_DAY);
  return step === 1 && zone ? namedBinning("day", zone) : step > 0 ? stepsThrough(times, step) : undefined;
}

/** The finest periods that the series share. Undefined if there are none, as when each patient has days of their own. */
export function chooseBinning(census: TimeCensus, { period, timezone }: GridSettings): Binning | undefined {
  const { times, rows, isDated, series } = census;
  // A date with no time of day is in no zone.
  const zone = times.every(Number.isInteger) ? undefined : timezone;
  if (period !== undefined && !isDated)
    throw new UndueError(
      "BAD_OPTION",
      "--period needs a time that holds dates, and this one holds plain numbers. Leave it out, or name another with --time.",
    );
  if (period !== undefined) return namedBinning(period, zone);
  if (times.length < 2) return undefined;
  const wanted = Math.min(SHARED_BY, series / 2);
  if (!isDated) return [numberBinning(census)].find((binning) => areFilled(census, binning, wanted));

  const span = times[times.length - 1] - times[0];
  const own = ownBinning(census, zone);
  // Sensors that report at moments of their own share no time, and yet share a step.
  const meanGap = (span * series) / rows.reduce((sum, count) => sum + count, 0);
  const step = series > 1 ? SHORT_STEPS.find((each) => Math.abs(meanGap / each - 1) < JITTER) : undefined;
  const staggered: Binning | undefined =
    step && (!own || stepOf(own) < step / 2) ? { kind: "steps", step, origin: 0, lead: 0 } : undefined;
  const names = [
    ...(span >= ENOUGH_PERIODS || times.every(Number.isInteger)
      ? []
      : span >= ENOUGH_PERIODS * HOUR
        ? ["hour"]
        : ["minute", "hour"]),
    "day",
    "week",
    "month",
  ];
  const gathered = names.map((name) => namedBinning(name, zone));
  const listed: Binning = { kind: "listed", starts: times };
  // Waves of a survey, years apart and unevenly, would leave most days or months empty.
  const areWaves = !own && medianOf(times.subarray(1).map((time, i) => time - times[i])) > 2;
  return [staggered, own, areWaves ? listed : undefined, ...gathered].find(
    (binning) => binning && areFilled(census, binning, wanted),
  );
}
