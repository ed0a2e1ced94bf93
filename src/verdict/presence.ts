import { seriesCount, varianceOf, type SortedCells } from "../metrics/cells.js";
import { medianOf } from "../numerics/order.js";
import {
  isHabit,
  MARKED,
  markedShare,
  runsOf,
  UNKNOWN,
  UNMARKED,
  unusualRuns,
  withoutSeasonal,
  type Run,
} from "../series/runs.js";
import { seasonWithin } from "../series/seasons.js";
import { FEWEST_PERIODS, HABIT_SHARE, LONGEST_FAULT, NEARLY_ALL } from "../series/thresholds.js";
import { ROW_COUNT, type Incident } from "./incident.js";
import type { Layout } from "./layout.js";
import { SeriesCells } from "./series-cells.js";

/** A way in which a series that has one row a period can lack it, lack its value, or have it twice. */
export interface Lapse {
  kind: "absent" | "blank" | "repeated";
  column: number;
  /** The share of periods that it is usual for in this table. */
  peersShare: number;
  /** By period: 1 if nearly all series have it then, as chance would not have it. */
  isShared: Uint8Array;
}

/** A habit shows in this many series as well as in all. */
const MOST_SURVEYED = 500;

function marksOf(series: SeriesCells, { kind, column }: Pick<Lapse, "kind" | "column">, layout: Layout): Uint8Array {
  const { cells, cellAt, first, length } = series;
  const marks =
    kind === "absent"
      ? new Uint8Array(length).map((_, t) =>
          cellAt[t] >= 0
            ? UNMARKED
            : layout.isAbsent[first + t] || layout.isHoliday[first + t] || layout.isPartial[first + t]
              ? UNKNOWN
              : MARKED,
        )
      : series.marks((cell) => (kind === "blank" ? cells.columns[column].count[cell] === 0 : cells.rows[cell] > 1));
  if (!marks.includes(MARKED) || kind === "repeated") return marks;
  // A column that is blank for a long time from the start had not begun.
  const start = marks.includes(UNMARKED) ? marks.indexOf(UNMARKED) : marks.length;
  if (kind === "blank" && (start > LONGEST_FAULT || start === marks.length)) marks.fill(UNKNOWN, 0, start);
  return withoutSeasonal(
    marks,
    layout.seasons.map((season) => seasonWithin(season, first, first + length)),
  );
}

/** A lapse is the table's habit only if most series have it, and most periods do. One bad load, or one bad series, is none. */
export function lapsesOf(cells: SortedCells, layout: Layout, columns: number[]): Lapse[] {
  const stride = Math.ceil(seriesCount(cells) / MOST_SURVEYED);
  const surveyed = Array.from(
    { length: Math.ceil(seriesCount(cells) / stride) },
    (_, i) => new SeriesCells(cells, i * stride, layout),
  );
  const lapses = [
    { kind: "absent" as const, column: ROW_COUNT },
    { kind: "repeated" as const, column: ROW_COUNT },
    ...columns.map((column) => ({ kind: "blank" as const, column })),
  ];
  return lapses.map((lapse) => {
    const [marked, known] = [new Float64Array(layout.isAbsent.length), new Float64Array(layout.isAbsent.length)];
    const starts = new Float64Array(marked.length);
    const bySeries = surveyed.map((series) => {
      const marks = marksOf(series, lapse, layout);
      marks.forEach((mark, t) => mark !== UNKNOWN && (known[series.first + t]++, (marked[series.first + t] += mark)));
      const runs = runsOf(marks);
      for (const { from } of runs) starts[series.first + from]++;
      return runs.length > 1 ? markedShare(marks) : 0;
    });
    const byPeriod = marked.map((count, t) => count / known[t]);
    const usual = medianOf(byPeriod);
    const isShared = Uint8Array.from(byPeriod, (share, t) =>
      Number(known[t] > 1 && share >= NEARLY_ALL && usual ** marked[t] < 1 / byPeriod.length ** 2),
    );
    // Short series have too few periods to show a habit each, and show it between them.
    const isCommon = usual >= HABIT_SHARE && medianOf(starts) > 0;
    return { ...lapse, peersShare: (isCommon ? usual : Math.min(medianOf(bySeries), usual)) || 0, isShared };
  });
}

export const runIncident = (
  kind: Incident["kind"],
  column: number,
  first: number,
  { from, until, length }: Run,
): Incident => ({
  ...{ kind, column, series: 0, from: first + from, until: first + until, side: 0, score: length, limit: 0 },
  holdsRows: kind !== "absent",
  actual: new Float64Array(0),
  expected: new Float64Array(0),
});

/** Rows with equal values are copies however many there are, unless the series often has several rows that differ. */
function copiedRuns(series: SeriesCells): Run[] {
  const { cells } = series;
  const differ = (cell: number): boolean => cells.columns.some((column) => varianceOf(column, cell) > 0);
  return isHabit(series.marks(differ)) ? [] : runsOf(series.marks((cell) => cells.rows[cell] > 1 && !differ(cell)));
}

/** Judges whether a series has its one row, and that row its values. The series must go on to the table's last period. */
export function judgePresence(series: SeriesCells, lapses: Lapse[], layout: Layout, chance: number): Incident[] {
  const present = series.cellAt.filter((cell) => cell >= 0).length;
  return lapses.flatMap((lapse) => {
    const { kind, column, peersShare } = lapse;
    const marks = marksOf(series, lapse, layout);
    if (!marks.includes(MARKED) || (kind === "absent" && present < FEWEST_PERIODS)) return [];
    const isOfTimes = kind === "repeated" && !layout.grid.hasOneTimeEach;
    const unusual = isOfTimes ? [] : unusualRuns(marks, { peersShare, chance });
    const starts = new Set(unusual.map(({ from }) => from));
    const isShared = ({ from, until }: Run): boolean =>
      series
        .within(lapse.isShared)
        .subarray(from, until + 1)
        .includes(1);
    const others = isOfTimes ? [] : runsOf(marks).filter(({ from }) => !starts.has(from));
    const incidentOf = (run: Run): Incident => {
      // Blanks that went on for long and are over, or with which only this series began, are no longer anyone's to mend.
      const isLong = run.length > LONGEST_FAULT || (run.from === 0 && run.length > 1 && !isShared(run));
      const isOver = isLong && marks.subarray(run.until + 1).includes(UNMARKED);
      return {
        ...runIncident(kind, column, series.first, run),
        ...(kind === "blank" && isOver && { holdsRows: false }),
      };
    };
    const faults = [...unusual, ...others.filter(isShared)];
    if (kind === "repeated") return (faults.length > 0 ? faults : copiedRuns(series)).map(incidentOf);
    // A habit that the series' peers do not have is worth one mention.
    const usual = peersShare > 0 ? [] : others.filter((run) => !isShared(run));
    return [
      ...faults.map(incidentOf),
      ...usual.map((run) => ({ ...incidentOf(run), holdsRows: false, isUsual: true })),
    ];
  });
}
