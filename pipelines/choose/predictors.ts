import {
  correlation,
  explainedBy,
  groupMeans,
  isConstantWithin,
  masked,
  quantiles,
  residualsOn,
  shareOf,
  soundsLikeKey,
  spelt,
  variance,
  winsorised,
  withinGroups,
  type Profile,
} from "../../src/profile/index.js";
import { copyTest, isFunctionOf } from "./copies.js";
import type { Layout } from "./sound-values.js";

/** A column as a term of the formula. */
export interface Predictor {
  column: Profile;
  term: string;
  /** Its values in the sample. A category has the mean response of each level. */
  values: Float64Array;
  /** The share of the response's variance that it explains alone. */
  strength: number;
  coefficients: number;
}

const MOST_PREDICTORS = 8;
const MOST_LEVELS = 24;
const ROWS_A_COEFFICIENT = 10;
/** A column with this many values must explain this share of the response's variance, overall or within clusters. */
const [MANY_VALUES, LEAST_STRENGTH] = [100, 0.015];
/** A row that lacks a predictor is not audited, so a predictor may lack only this share. */
const MOST_MISSING = 0.05;

/** A few whole numbers, or up to twelve that are about equally common, as months are. */
function isCode({ isWhole, counts, codes }: Profile): boolean {
  if (!isWhole || counts.length < 3 || counts.length > 12) return false;
  const rarest = (Math.min(...counts) * counts.length) / codes.length;
  return rarest >= (counts.length <= 5 ? 0.25 : 0.7);
}

function asCategory(column: Profile, working: Float64Array): Predictor | string {
  const { counts, codes, kind } = column;
  if (counts.length > MOST_LEVELS) return "too many different values";
  const means = groupMeans(working, column);
  return {
    column,
    term: kind === "number" ? `factor(${spelt(column)})` : spelt(column),
    values: Float64Array.from(codes, (code) => means[code]),
    strength: explainedBy(working, column),
    coefficients: counts.length - 1,
  };
}

/** A long upper tail is logged, or the largest few values would decide the slope. */
function asNumber(column: Profile, cluster: Profile | undefined, working: Float64Array): Predictor | string {
  const [least, low, middle, high] = quantiles(column.values, 0, 0.05, 0.5, 0.95);
  const isSkewed = column.levels.length > 20 && high - middle > 4 * (middle - low);
  const name = spelt(column);
  let [term, values] = [column.isSpelt ? `I(${name} + 0)` : name, column.values];
  if (isSkewed && low > 0 && !values.includes(0) && shareOf(values, (value) => value < 0) < 0.001)
    [term, values] = [`log(${name})`, values.map(Math.log)];
  else if (isSkewed && least >= 0 && high > 20) [term, values] = [`log1p(${name})`, values.map(Math.log1p)];
  if (column.levels.length > 2) values = winsorised(values);
  const strength = correlation(working, values) ** 2;
  // A weak measurement, or the key of another table, would add only findings about its own long tails.
  if (column.levels.length > MANY_VALUES && strength < LEAST_STRENGTH) {
    const within = correlation(withinGroups(working, cluster), withinGroups(masked(values, working), cluster)) ** 2;
    if (within < LEAST_STRENGTH) return "explains little";
  }
  return { column, term, values, strength, coefficients: 1 };
}

/** A column as a predictor, or why it cannot be one. */
function predictorOf(column: Profile, { cluster }: Layout, working: Float64Array): Predictor | string {
  const { kind, counts, levels, codes } = column;
  if (column.missing > MOST_MISSING) return "often empty";
  if (column.hasStrays) return "has stray text";
  if (kind === "time") return "a date, and not the time";
  const isLabel = kind === "text" || (column.isWhole && soundsLikeKey(column));
  const namesClusters =
    cluster && (isLabel || column.isWhole) && isConstantWithin(cluster, column) && isConstantWithin(column, cluster);
  if (namesClusters) return "another name for the cluster";
  if (isLabel && levels.length > MOST_LEVELS) return "a key or free text";
  const commonest = counts.reduce((a, b) => Math.max(a, b), 0);
  if (commonest > 0.98 * codes.length) return "nearly constant";
  if (!isLabel && kind !== "boolean" && !isCode(column)) return asNumber(column, cluster, working);
  // A level with a coefficient to itself would absorb the faults of its few rows.
  return Math.min(...counts) < 5 ? "has rare values" : asCategory(column, working);
}

/**
 * Takes the columns that explain most, in the table's order. Weak ones with few values are kept while there is room:
 * the audit sees a wrong value only in a column of its model.
 */
export function choosePredictors(
  columns: Profile[],
  layout: Layout,
  working: Float64Array,
  trend: Float64Array[],
): { predictors: Predictor[]; leftOut: Map<string, string> } {
  const leftOut = new Map<string, string>();
  const candidates: Predictor[] = [];
  for (const column of columns) {
    const predictor = predictorOf(column, layout, working);
    if (typeof predictor === "string") leftOut.set(column.name, predictor);
    else candidates.push(predictor);
  }

  const isCopy = copyTest(layout, working, trend);
  const chosen: Predictor[] = [];
  let room = working.length / ROWS_A_COEFFICIENT - trend.length;
  function objection({ column, values, coefficients }: Predictor): string | undefined {
    if (chosen.length === MOST_PREDICTORS || coefficients > room) return "explains less than the others";
    if (isCopy(column)) return "follows the response too closely";
    const others = [...trend, ...chosen.map((each) => each.values)];
    const isImplied = chosen.some((each) => each.coefficients > 1 && isConstantWithin(column, each.column));
    if (isImplied || variance(residualsOn(values, others)) <= 0.02 * variance(values)) return "repeats other columns";
    const together = [...chosen.map((each) => each.column), column];
    return isFunctionOf(layout.response, together, working) ? "gives the response, with other columns" : undefined;
  }
  for (const candidate of candidates.toSorted((a, b) => b.strength - a.strength)) {
    const reason = objection(candidate);
    if (reason) leftOut.set(candidate.column.name, reason);
    else {
      chosen.push(candidate);
      room -= candidate.coefficients;
    }
  }
  return { predictors: candidates.filter((candidate) => chosen.includes(candidate)), leftOut };
}
