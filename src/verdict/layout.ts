import { positionsWhere } from "../data/reshape.js";
import type { SortedCells } from "../metrics/cells.js";
import type { Pooling } from "../metrics/census.js";
import type { TableColumn } from "../metrics/table-rows.js";
import { MARKED, UNKNOWN, UNMARKED, withoutSeasonal } from "../series/runs.js";
import { calendarSeasons, plainSeasons, type Season } from "../series/seasons.js";
import { FEWEST_CYCLES } from "../series/thresholds.js";
import { stepOf } from "../time/binning.js";
import { weekdayOf } from "../time/calendar.js";
import { positionOf, withPeriods, type Grid } from "../time/grid.js";
import type { SeriesSettings } from "./settings.js";

/** What all of a table's series have in common. It is plain data, and goes with them to other threads. */
export interface Layout {
  /** Without the periods that are closed as a rule. */
  grid: Grid;
  seasons: Season[];
  columns: (TableColumn & Pooling)[];
  /** By period: 1 if the table has no rows there; if it is a holiday; and if its rows may not all be there yet. */
  isAbsent: Uint8Array;
  isHoliday: Uint8Array;
  isPartial: Uint8Array;
  /** In a table too young to show its week: 1 on its Saturdays, and 1 on its Sundays. They explain as covariates do. */
  weekends: Float64Array[];
}

function seasonsOf({ binning, isDated, bins, clock }: Grid): Season[] {
  if (binning.kind === "listed" || bins.length === 0) return [];
  return isDated ? calendarSeasons(clock, stepOf(binning)) : plainSeasons(bins.map((bin) => bin - bins[0]));
}

/** The cycles by which a table may be closed: weekdays, hours of the day, months. */
function openingCycles(grid: Grid): Pick<Season, "slots" | "effects">[] {
  const step = grid.isDated ? stepOf(grid.binning) : NaN;
  if (!(step <= 1)) return seasonsOf(grid);
  const slots = Math.round(1 / step);
  return [
    { effects: 7, slots: Int32Array.from(grid.clock, weekdayOf) },
    {
      effects: slots,
      slots: Int32Array.from(grid.clock, (time) => Math.round((time - Math.floor(time)) * slots) % slots),
    },
  ];
}

function holidaysIn({ isDated, binning, clock }: Grid, { holidays }: SeriesSettings): Uint8Array {
  const step = stepOf(binning);
  // A month always has a holiday or two, which its season allows for.
  if (!holidays || !isDated || !(step <= 7)) return new Uint8Array(clock.length);
  const days = new Set(holidays(Math.floor(clock[0]), Math.ceil(clock[clock.length - 1] + step)).map(({ day }) => day));
  const covered = Array.from({ length: Math.ceil(step) }, (_, day) => day);
  return Uint8Array.from(clock, (time) => Number(covered.some((day) => days.has(Math.floor(time) + day))));
}

/** Whether a table of days, or of shorter periods, spans fewer than some weeks. */
const isYoungerThan = ({ isDated, binning, clock }: Grid, weeks: number): boolean =>
  isDated && stepOf(binning) <= 1 && clock[clock.length - 1] - clock[0] < 7 * weeks;

/** `isLastWhole` says that the newest period's rows have all come, even if times lie anywhere within it. */
export function layOut(
  everyPeriod: Grid,
  whole: SortedCells,
  columns: Layout["columns"],
  settings: SeriesSettings & { isLastWhole: boolean },
): Layout {
  const absent = new Uint8Array(everyPeriod.bins.length).fill(MARKED);
  for (const bin of whole.bins) absent[positionOf(everyPeriod, bin)] = UNMARKED;
  const unexpected = withoutSeasonal(absent, openingCycles(everyPeriod));
  const holidays = holidaysIn(everyPeriod, settings);
  // A table may be closed at weekends, though it has not yet had two to show it.
  const mayBeClosed = (t: number): boolean =>
    holidays[t] === 1 || (isYoungerThan(everyPeriod, 2) && weekdayOf(everyPeriod.clock[t]) > 4);
  const open = positionsWhere(absent.length, (t) => unexpected[t] !== UNKNOWN && !(absent[t] && mayBeClosed(t)));
  const grid = withPeriods(everyPeriod, open);
  const isPartial = new Uint8Array(open.length);
  if (grid.isGathered) isPartial.fill(1, 0, 1).fill(Number(!settings.isLastWhole), -1);
  const kept = (flags: Uint8Array): Uint8Array => Uint8Array.from(open, (t) => flags[t]);
  const weekends = (isYoungerThan(grid, FEWEST_CYCLES) ? [5, 6] : []).map((day) =>
    grid.clock.map((time) => Number(weekdayOf(time) === day)),
  );
  return {
    grid,
    weekends,
    seasons: seasonsOf(grid),
    columns,
    isAbsent: kept(absent),
    isHoliday: kept(holidays),
    isPartial,
  };
}
