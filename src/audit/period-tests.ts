import { positionsWhere } from "../data/reshape.js";
import { addScaled } from "../numerics/dense.js";
import { ascending, medianOf, quantileOf } from "../numerics/order.js";
import type { AuditTest } from "../results.js";
import type { Calendar } from "./calendar.js";
import type { AuditedColumn } from "./columns.js";
import { certain, PROVISIONAL_ALLOWANCE, SHARES, type Failure } from "./failure.js";
import type { PeriodSums } from "./period-sums.js";
import type { ViewScores } from "./residual-pass.js";
import { oddPeriods, type OddPeriod, type Series, type SeriesOptions } from "./series.js";
import type { ValueScores } from "./value-pass.js";

/** A period needs this many rows for its values to be judged. With fewer, a fault is their clusters'. */
const FEWEST_ROWS = 5;

/** The means by period. `ownErrors` come from each period's own rows, so one wild row or cluster makes its period's large. */
function meansOf([counts, sums, squares, products, squaredCounts]: PeriodSums): Series & { ownErrors: Float64Array } {
  const values = sums.map((sum, period) => (counts[period] < FEWEST_ROWS ? NaN : sum / counts[period]));
  const variances = values.map(
    (mean, period) =>
      Math.max(0, squares[period] - 2 * mean * products[period] + mean * mean * squaredCounts[period]) / counts[period],
  );
  const usual = medianOf(variances);
  return {
    values,
    errors: counts.map((count) => Math.sqrt(usual / count)),
    ownErrors: variances.map((variance, period) => Math.sqrt(variance / (counts[period] - 1))),
  };
}

/** The periods whose mean stands out on account of most of their rows, and not of a few. */
function shifted(sums: PeriodSums, calendar: Calendar, options: SeriesOptions): OddPeriod[] {
  const series = meansOf(sums);
  return oddPeriods(series, calendar, options).filter(
    ({ owner, deviation }) => Math.abs(deviation) >= 3 * series.ownErrors[owner],
  );
}

/** The periods in which at least `least` of the rows are of some kind, where in the others few are. */
function overrun(test: AuditTest, counts: Float64Array, totals: Float64Array, least: number): Failure[] {
  const shares = counts.map((count, period) => (totals[period] < FEWEST_ROWS ? NaN : count / totals[period]));
  const usual = quantileOf(ascending(shares), 0.7);
  return [...shares.keys()]
    .filter((period) => shares[period] >= least && shares[period] >= 3 * usual && counts[period] >= FEWEST_ROWS)
    .map((period) => certain(test, period, shares[period], usual));
}

/** The new periods with many more rows of some kind than those that were judged before had. */
function jumped(test: AuditTest, counts: Float64Array, totals: Float64Array, { judged = 0 }: Calendar): Failure[] {
  const shares = counts.map((count, period) => count / totals[period]);
  const usual = quantileOf(ascending(shares.subarray(0, judged)), 0.9);
  return [...positionsWhere(shares.length, (period) => period >= judged && counts[period] >= FEWEST_ROWS)]
    .filter((period) => {
      const error = Math.sqrt((usual * (1 - usual)) / totals[period]);
      return (
        shares[period] >= Math.min(3 * usual, (1 + usual) / 2) && shares[period] - usual >= Math.max(0.1, 5 * error)
      );
    })
    .map((period) => certain(test, period, shares[period], usual));
}

/** Half or twice the usual number of rows, or beyond. */
function oddCounts(totals: Float64Array, calendar: Calendar, allowance: number): Failure[] {
  const { starts, uneven, loads } = calendar;
  const gaps = starts.subarray(1).map((start, period) => start - starts[period]);
  const farApart = 3 * quantileOf(ascending(gaps), 0.5);
  const usual = medianOf(totals);
  const values = totals.map((total, period) => {
    // A few rows at a time far from all others are strays.
    const isStray = !loads && total < usual / 10 && [gaps[period - 1], gaps[period]].every((gap) => !(gap <= farApart));
    return isStray || uneven.includes(period) ? NaN : Math.log(total);
  });
  const errors = values.map(() => 1 / Math.sqrt(usual));
  return oddPeriods({ values, errors }, calendar, {
    allowance,
    least: Math.log(1.8),
    early: Math.log(3),
    mayStep: true,
  })
    .map((odd): Failure => ({
      ...odd,
      test: "row-count",
      expectedRows: Math.round(totals[odd.owner] / Math.exp(odd.deviation)),
    }))
    .filter(({ owner, expectedRows = 0 }) => Math.abs(totals[owner] - expectedRows) > 4 * Math.sqrt(expectedRows));
}

/** The periods whose stored values or rows stand out, whatever the model. `blanks` counts each one's incomplete rows. */
export function periodValueFailures(
  scores: ValueScores,
  columns: AuditedColumn[],
  blanks: Float64Array,
  calendar: Calendar,
  alpha: number,
): Failure[] {
  const allowance = (alpha * SHARES.periods) / 3;
  const totals = addScaled(blanks.slice(), scores.rows);
  const ofColumns = columns.flatMap(({ variable, isResponse, isBinary, spread }, j) =>
    isBinary
      ? []
      : shifted(scores.columns[j].sizes, calendar, {
          allowance: isResponse ? PROVISIONAL_ALLOWANCE : allowance / columns.length,
          least: Math.min(Math.log(2), 4 * spread),
          gross: Math.log(isResponse ? 3 : 8),
          ...(isResponse && { early: Math.min(Math.log(2), spread) }),
        }).map((odd): Failure => ({ ...odd, test: "column", variable, isProvisional: isResponse })),
  );
  return [
    ...overrun("impossible", scores.impossible, totals, 0.1),
    // A lagged or differenced column is blank in the first period as a matter of course.
    ...overrun("blanks", blanks, totals, 0.5).filter(({ owner }) => owner > 0),
    ...jumped("blanks", blanks, totals, calendar),
    ...overrun("repeats", scores.copies, totals, 0.1),
    ...jumped("repeats", scores.copies, totals, calendar),
    ...ofColumns,
    ...[...positionsWhere(totals.length, (period) => totals[period] === 0)].map((period) => ({
      ...certain("row-count", period, 1, 0),
      expectedRows: medianOf(totals.slice(Math.max(0, period - 7), period + 8).filter(Boolean)),
    })),
    ...oddCounts(totals, calendar, allowance),
  ];
}

/** The periods that stand out against a fit: by their level, or by how many of their rows are gross. */
export function periodFitFailures(views: ViewScores[], calendar: Calendar, alpha: number): Failure[] {
  const allowance = (alpha * SHARES.periods) / 3 / views.length;
  return views.flatMap(({ periods, gross, spoilt }, view) => {
    const [counts] = periods;
    const values = gross.map((count, period) =>
      counts[period] < FEWEST_ROWS ? NaN : Math.asin(Math.sqrt(count / counts[period])),
    );
    const errors = counts.map((count) => 0.5 / Math.sqrt(count));
    const manyGross = oddPeriods({ values, errors }, calendar, { allowance, least: 0.15, gross: 0.7 }).filter(
      ({ owner, deviation }) => deviation > 0 && gross[owner] >= 2 * FEWEST_ROWS && spoilt[owner] >= FEWEST_ROWS,
    );
    return [
      ...shifted(periods, calendar, { allowance, least: 0.4, gross: 2 }).map((odd): Failure => ({
        ...odd,
        test: "level",
        view,
      })),
      ...manyGross.map((odd): Failure => ({ ...odd, test: "gross-rows", view })),
    ];
  });
}
