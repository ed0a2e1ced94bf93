import { judgeSeries } from "../series/judge.js";
import { LEAST_ROWS, LEAST_SHARE } from "../series/thresholds.js";
import { ROW_COUNT, type Incident } from "./incident.js";
import type { LevelContext } from "./levels.js";
import type { SeriesCells } from "./series-cells.js";

/** Shares of sound periods differ by about this much on the arcsine scale, until they show otherwise. */
const SHARE_SPREAD = 0.015;

/**
 * Judges the share of a series' rows that are blank in a column, or with no column that are copies. On the arcsine of
 * its root, a share of n rows has a binomial variance of 1 / 4n whatever its size.
 */
export function judgeShare(
  series: SeriesCells,
  column: number,
  bound: number,
  { layout, filters }: LevelContext,
): Incident[] {
  const { cells, first } = series;
  const counts = series.map((cell) =>
    column === ROW_COUNT ? cells.copies[cell] : cells.rows[cell] - cells.columns[column].count[cell],
  );
  // A lagged or differenced covariate is blank in the first period as a matter of course.
  if (column !== ROW_COUNT && layout.columns[column].role !== "measure") counts[0] = NaN;
  if (!counts.some((count) => count >= LEAST_ROWS)) return [];
  const shares = series.map((cell, t) => counts[t] / cells.rows[cell]);
  const { breaks, expected } = judgeSeries(
    {
      first,
      values: shares.map((share) => Math.asin(Math.sqrt(share))),
      errors: series.map((cell) => 0.5 / Math.sqrt(cells.rows[cell])),
      isSigned: true,
      covariates: [],
      borrowed: { relative: NaN, absolute: SHARE_SPREAD },
    },
    { bound, direction: "up" },
    filters,
  );
  return breaks.flatMap(({ from, until, side, score, limit, holdsRows }): Incident[] => {
    const to = (holdsRows ? until : from) + 1;
    const [actual, usual] = [
      shares.slice(from, to),
      expected.slice(from, to).map((angle) => Math.sin(Math.max(0, angle)) ** 2),
    ];
    if (!actual.some((share, i) => share - usual[i] >= LEAST_SHARE && counts[from + i] >= LEAST_ROWS)) return [];
    const kind = column === ROW_COUNT ? "repeated" : "blank";
    return [
      {
        kind,
        column,
        series: 0,
        from: first + from,
        until: first + until,
        side,
        score,
        limit,
        holdsRows,
        actual,
        expected: usual,
      },
    ];
  });
}
