import { varianceOf } from "../metrics/cells.js";
import { medianOf } from "../numerics/order.js";
import {
  isHabit,
  MARKED,
  markedShare,
  runsOf,
  stuckRuns,
  UNKNOWN,
  unusualRuns,
  withoutSeasonal,
  type Run,
} from "../series/runs.js";
import { characterOf, type Character } from "../series/scale.js";
import { seasonWithin } from "../series/seasons.js";
import { ENOUGH_PAST, LONGEST_FAULT, SMALL_COUNT, STEADY_QUARTILE } from "../series/thresholds.js";
import { ROW_COUNT } from "./incident.js";
import type { Layout } from "./layout.js";
import type { SeriesCells } from "./series-cells.js";
import { isPlaceholder } from "./suspects.js";

/** One metric of one series, sorted into what the model is to judge and what it is not. */
export interface Readings {
  actual: Float64Array;
  /** NaN in place of stuck values, and of zeros that are usual. */
  values: Float64Array;
  stuck: (Run & { holdsRows: boolean })[];
  /** How many zeros were left out. */
  zeros: number;
}

const isSteady = ({ low, size }: Character): boolean => low >= STEADY_QUARTILE * size;

/**
 * Amounts that are often exactly zero, such as rainfall or a shop's takings on the days that it shuts, are two things:
 * whether there was any, and how much. The model judges how much, and gets only the zeros that are out of the ordinary.
 */
function withoutUsualZeros(series: SeriesCells, actual: Float64Array, layout: Layout, chance: number): Float64Array {
  if (!actual.includes(0)) return actual;
  const amounts = characterOf(actual.filter(Boolean));
  const { size, step, sign } = amounts;
  if (sign === 0 || !(size >= SMALL_COUNT * step)) return actual;
  const zeros = Uint8Array.from(actual, (value) => (Number.isNaN(value) ? UNKNOWN : Number(value === 0)));
  const seasons = layout.seasons.map((season) => seasonWithin(season, series.first, series.first + series.length));
  const marks = withoutSeasonal(zeros, seasons);
  series.within(layout.isHoliday).forEach((isHoliday, t) => isHoliday && (marks[t] = UNKNOWN));
  // Amounts that keep close to their usual size do not reach zero by chance, however often they are zero.
  const isUsual = isHabit(marks) && (markedShare(marks) > 0.5 || !isSteady(amounts));
  const isKept = isUsual ? new Uint8Array(marks.length) : marks;
  if (isKept !== marks)
    for (const { from, until } of unusualRuns(marks, { peersShare: 0, chance })) isKept.fill(MARKED, from, until + 1);
  return actual.map((value, t) => (value === 0 && isKept[t] !== MARKED ? NaN : value));
}

/** Amounts that have been zero for long, after they were not, are stuck there. The model would take zero for their level. */
function longZeroRuns(values: Float64Array, step: number): Run[] {
  if (!values.includes(0)) return [];
  const amounts = values.filter(Boolean);
  if (amounts.length < ENOUGH_PAST / 2 || characterOf(amounts).size < SMALL_COUNT * step) return [];
  const runs = runsOf(Uint8Array.from(values, (value) => (Number.isNaN(value) ? UNKNOWN : Number(value === 0))));
  return runs.filter(({ from, length }) => length > LONGEST_FAULT && values.subarray(0, from).some(Boolean));
}

export function readingsOf(series: SeriesCells, column: number, layout: Layout, chance: number): Readings {
  const actual = series.values(column);
  const values = withoutUsualZeros(series, actual, layout, chance).slice();
  const zeros = values.reduce((count, value, t) => count + Number(actual[t] === 0 && value !== 0), 0);
  const isOfRows = column === ROW_COUNT || layout.columns[column].role !== "measure";
  const { step } = characterOf(actual);
  // A run of placeholders is for the model to find, with its first row.
  const repeats = isOfRows ? [] : stuckRuns(actual, step, chance).filter(({ from }) => !isPlaceholder(actual[from]));
  // Amounts that were erratic may well have dwindled to nothing, which is a new level.
  const stuck = [
    ...repeats.map((run) => ({ ...run, holdsRows: true })),
    ...(isOfRows ? [] : longZeroRuns(values, step)).map((run) => ({
      ...run,
      holdsRows: isSteady(characterOf(values.filter(Boolean))),
    })),
  ];
  for (const { from, until } of stuck) values.fill(NaN, from, until + 1);
  return { actual, values, stuck, zeros };
}

/** How the rows within a series' cells differ, on the pooling scale. */
export interface WithinCells {
  variances: Float64Array;
  usual: number;
  /** The standard errors of the cells' centres, as stored. One wild row makes its own cell's large. */
  errors: Float64Array;
}

/** Undefined if the cells seldom have two values. */
export function withinCells(
  series: SeriesCells,
  column: number,
  { columns }: Layout,
  centres: Float64Array,
): WithinCells | undefined {
  const own = series.cells.columns[column];
  if (column === ROW_COUNT || !own.pooled) return undefined;
  const variances = series.map((cell) => varianceOf(own, cell));
  const usual = medianOf(variances);
  if (!(medianOf(series.map((cell) => own.count[cell])) > 1 && usual > 0)) return undefined;
  const errors = series.map(
    (cell, t) =>
      Math.sqrt(Math.max(usual, variances[t] || 0) / own.count[cell]) * Math.hypot(centres[t], columns[column].floor),
  );
  return { variances, usual, errors };
}
