import type { AuditTest } from "../results.js";
import type { AuditedColumn } from "./columns.js";
import { manyOf, type Extremes } from "./extremes.js";
import { PROVISIONAL_ALLOWANCE, SHARES, type Failure } from "./failure.js";
import type { ViewScores } from "./residual-pass.js";
import type { View } from "./residuals.js";
import type { Overview } from "./row-status.js";
import { outliersOf, shapedPower, tailPower, type Outlier } from "./tail.js";
import type { ValueScores } from "./value-pass.js";

/**
 * The least scale of a column's tail. A column with hard limits has no tail, and yet a value a little beyond them is
 * no fault: it takes about twice the peers' value, or five standard deviations more.
 */
const leastScaleOf = ({ spread, step }: AuditedColumn, share: number): number =>
  Math.max(share * Math.min(0.1, 0.6 * spread), step / 4);

/** The clusters whose stored values stand out, whatever the model. */
export function valueFailures(
  scores: ValueScores,
  columns: AuditedColumn[],
  { clusters }: Overview,
  alpha: number,
): Failure[] {
  const many = manyOf(clusters);
  const allowance =
    (alpha * SHARES.columns) / (3 * Math.max(1, columns.filter(({ isResponse }) => !isResponse).length));
  const ofColumns = columns.flatMap((column, j) => {
    const { high, low, own } = scores.columns[j];
    const failures = (test: AuditTest, extremes: Extremes, share: number, side?: number): Failure[] => {
      const outliers = (within: number): Outlier[] =>
        outliersOf(extremes, { allowance: within, many, power: 1, leastScale: leastScaleOf(column, share) });
      // A wild covariate pulls the fit towards itself, so its residual shows only once it is out of the fit.
      const [sure, possible] = [column.isResponse ? [] : outliers(allowance), outliers(PROVISIONAL_ALLOWANCE)];
      return [...sure, ...possible.slice(sure.length)].map((outlier, rank) => ({
        ...outlier,
        test,
        side,
        variable: column.variable,
        isProvisional: rank >= sure.length,
      }));
    };
    return [
      ...failures("column", high, 1, 1),
      ...failures("column", low, 1, -1),
      ...(column.isResponse ? [] : failures("column-in-cluster", own, 0.8)),
    ];
  });
  const repeats = outliersOf(scores.repeats, { allowance: alpha * SHARES.repeats, many, power: 2 });
  return [...ofColumns, ...repeats.map((outlier): Failure => ({ ...outlier, test: "repeats" }))];
}

/** Levels are averages, so their tails are taken as somewhat lighter than heavy rows' until they show otherwise. */
const LEVEL_POWER = 1.35;

/**
 * The clusters that stand out against a fit. Rows are many, so they show best whether the data have normal tails. If
 * they have not, no other test is given the benefit of the doubt.
 */
export function fitFailures(views: View[], scores: ViewScores[], { clusters }: Overview, alpha: number): Failure[] {
  const many = manyOf(clusters);
  const failures = (test: AuditTest, extremes: Extremes, share: number, power: number, view?: number): Failure[] =>
    outliersOf(extremes, { allowance: alpha * share, many, power }).map((outlier) => ({ ...outlier, test, view }));
  return views.flatMap(({ spread }, view) => {
    const { rows, levels, steps, parts } = scores[view];
    // Where a cluster's level drifts, its rows stray together, and so say less about the tail than their number suggests.
    const powers = spread.powers.map((power) => (spread.drift > spread.within / 2 ? Math.min(1, power) : power));
    const [trust, share] = [Math.min(...powers), 1 / views.length];
    const eitherSide = (test: AuditTest, extremes: Extremes, own: number): Failure[] => {
      const power = Math.min(trust, tailPower({ ...extremes, count: 2 * extremes.count }));
      return failures(test, extremes, share * own, shapedPower(extremes, clusters, power), view);
    };
    return [
      ...rows.flatMap((side, i) =>
        failures("rows", side, (share * SHARES.rows) / 2, shapedPower(side, clusters, powers[i]), view),
      ),
      ...levels.flatMap((side) =>
        failures("level", side, (share * SHARES.levels) / 2, tailPower(side, Math.max(LEVEL_POWER, trust)), view),
      ),
      ...eitherSide("step", steps, SHARES.steps),
      ...eitherSide("part", parts, SHARES.parts),
    ];
  });
}
