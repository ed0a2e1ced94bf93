import { numberLabel } from "../../src/host.js";
import {
  masked,
  median,
  quantiles,
  residualsOn,
  rowsByGroup,
  spelt,
  variance,
  winsorised,
  withinGroups,
  type Profile,
} from "../../src/profile/index.js";

/** How the response moves with time. */
export interface Trend {
  /** The terms of the formula. The first is the one in which clusters may differ. */
  terms: string[];
  /** Each term's values in the sample. */
  columns: Float64Array[];
  isCurved: boolean;
  /** Whether each cluster needs a slope of its own. */
  hasOwnSlopes: boolean;
}

type Shape = Pick<Trend, "terms" | "columns" | "isCurved">;

/** A shape with more terms must remove this share of the variance that a plainer one leaves. */
const LEAST_GAIN = 0.03;

/** The time from a round value near its middle, in units that keep its powers of a modest size. */
function centred(time: Profile): { text: string; values: Float64Array } {
  const [low, middle, high] = quantiles(time.values, 0.01, 0.5, 0.99);
  const span = high - low || 1;
  const name = spelt(time);
  const over = (origin: number, unit: number): Float64Array => time.values.map((value) => (value - origin) / unit);
  if (time.kind === "time") {
    const [origin, unit] = [Math.floor(middle), span > 365 ? 365 : span > 60 ? 30 : 1];
    const days = `${name} - '${numberLabel(origin, "time")}'`;
    return { text: unit === 1 ? days : `(${days}) / ${unit}`, values: over(origin, unit) };
  }
  const digit = 10 ** Math.floor(Math.log10(span));
  const origin = Math.abs(low) <= span / 2 ? 0 : Number((Math.round(middle / digit) * digit).toPrecision(12));
  const unit = span > 100 ? digit : 1;
  const moved = origin === 0 ? name : `${name} ${origin < 0 ? "+" : "-"} ${Math.abs(origin)}`;
  return { text: unit === 1 ? moved : `${origin === 0 ? moved : `(${moved})`} / ${unit}`, values: over(origin, unit) };
}

/** From the plainest to the richest. They are all stiff, since a curve that can follow one period would hide its fault. */
function shapesOf(time: Profile): Shape[] {
  const { text, values } = centred(time);
  const isBare = text === spelt(time) && !time.isSpelt;
  const power = (degree: number): string =>
    degree === 1
      ? isBare
        ? text
        : `I(${time.isSpelt && text === spelt(time) ? `${text} + 0` : text})`
      : `I(${isBare ? text : `(${text})`}^${degree})`;
  const polynomial = (...degrees: number[]): Shape => ({
    terms: degrees.map(power),
    columns: degrees.map((degree) => winsorised(values, 0.001).map((value) => value ** degree)),
    isCurved: degrees.length > 1,
  });
  const [first, last] = quantiles(time.values, 0, 1);
  const times = time.levels.length;
  const isAge = time.kind === "number" && first > 0 && last > 5 * first && times >= 5;
  // With fewer than four times a term, one period could bend the curve to itself.
  return [
    polynomial(1),
    ...(isAge ? [{ terms: [`log(${spelt(time)})`], columns: [time.values.map(Math.log)], isCurved: true }] : []),
    ...(times >= 8 ? [polynomial(1, 2)] : []),
    ...(times >= 12 ? [polynomial(1, 2, 3)] : []),
  ];
}

/** Whether, in the typical cluster, a line of its own takes a good part of the residual variance. */
function slopesDiffer(residuals: Float64Array, time: Float64Array, cluster: Profile): boolean {
  const clusters = rowsByGroup(cluster).map((rows) => rows.filter((row) => !Number.isNaN(residuals[row] + time[row])));
  const [before, after]: number[][] = [[], []];
  for (const rows of clusters.filter(({ length }) => length >= 4)) {
    const [y, t] = [residuals, time].map((column) => Float64Array.from(rows, (row) => column[row]));
    before.push((variance(y) * rows.length) / (rows.length - 1));
    after.push((variance(residualsOn(y, [t])) * rows.length) / (rows.length - 2));
  }
  if (before.length < Math.max(15, clusters.length / 4)) return false;
  // No cluster counts for more than the ninth decile, so a step in a few of them decides nothing.
  const total = (variances: number[]): number => {
    const [cap] = quantiles(Float64Array.from(variances), 0.9);
    return variances.reduce((sum, each) => sum + Math.min(each, cap), 0);
  };
  return median(before) > 0 && total(after) < 0.75 * total(before);
}

/** Chooses the trend by how the response moves within clusters. */
export function chooseTrend(working: Float64Array, time: Profile, cluster: Profile | undefined): Trend {
  const within = (column: Float64Array): Float64Array => withinGroups(masked(column, working), cluster);
  // On few rows, a gain must also be more than chance would give.
  const needed = Math.max(LEAST_GAIN, 12 / working.length);
  const best = shapesOf(time)
    .map((shape) => {
      const residuals = residualsOn(within(working), shape.columns.map(within));
      return { shape, residuals, left: variance(residuals) };
    })
    .reduce((plainer, richer) => {
      const hasMoreTerms = richer.shape.terms.length > plainer.shape.terms.length;
      return richer.left < (1 - (hasMoreTerms ? needed : needed / 5)) * plainer.left ? richer : plainer;
    });
  return {
    ...best.shape,
    hasOwnSlopes: cluster !== undefined && slopesDiffer(best.residuals, best.shape.columns[0], cluster),
  };
}
