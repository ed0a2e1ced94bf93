import { positionsWhere, takeValues } from "../data/reshape.js";
import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { namesIn } from "../formula/expression.js";
import { ascending, medianOf, quantileOf } from "../numerics/order.js";
import type { Plan } from "../terms/plan.js";
import { KEPT } from "./row-status.js";

/**
 * A column of numbers that the model uses, with the scale on which it is compared: asinh(value / unit). That is linear
 * near zero and logarithmic far from it, so that a wrong factor is the same step for small values and for large.
 */
export interface AuditedColumn {
  variable: number;
  name: string;
  /** Whether it goes into the response, which is judged against the model. Its own tests only protect the first fit. */
  isResponse: boolean;
  unit: number;
  /** On that scale: the column's standard deviation, robustly, and the smallest step between its values. */
  spread: number;
  step: number;
  /** Whether it has just two values, so that a rare one is no surprise. */
  isBinary: boolean;
  /** The median, as stored. */
  typical: number;
}

/** Math.asinh is several times slower. */
export const compressed = (value: number): number => {
  const size = Math.abs(value);
  const result = Math.log(size + Math.sqrt(size * size + 1));
  return value < 0 ? -result : result;
};

/** The variables that hold the stored values behind a variable; or itself, if the plan has not kept them. */
export function storedBehind(plan: Plan, variable: number): number[] {
  const stored = [...new Set(namesIn(plan.variables[variable].expression))].map((name) =>
    plan.variables.findIndex(({ expression }) => expression.kind === "name" && expression.name === name),
  );
  return stored.length === 0 || stored.includes(-1) ? [variable] : stored;
}

export function columnName(plan: Plan, variable: number): string {
  const { expression, label } = plan.variables[variable];
  return expression.kind === "name" ? expression.name : label;
}

/**
 * A positive column that keeps clear of zero, or that spans several orders of magnitude, is taken on the log scale.
 * Small whole numbers are not, since zero is then just one more step.
 */
function unitOf(sorted: Float64Array): number {
  const [lowest, low, middle, high] = [0.01, 0.1, 0.5, 0.9].map((share) => quantileOf(sorted, share));
  const least = sorted.every(Number.isInteger) ? 5 : 0;
  if (lowest > 0 && lowest > 0.55 * middle) return Math.max(lowest / 3, least);
  if (low > 0 && high > 20 * low) return Math.max(low, least);
  return medianOf(sorted.map((value) => Math.abs(value) || NaN)) || 1;
}

function described(values: Float64Array): Omit<AuditedColumn, "variable" | "name" | "isResponse"> {
  const sorted = ascending(values);
  const unit = unitOf(sorted);
  const scaled = new Float64Array(sorted.length);
  let [steps, smallestStep] = [0, Infinity];
  for (let i = 0; i < sorted.length; i++) {
    scaled[i] = compressed(sorted[i] / unit);
    if (i === 0 || !(scaled[i] > scaled[i - 1])) continue;
    steps++;
    smallestStep = Math.min(smallestStep, scaled[i] - scaled[i - 1]);
  }
  const spread = (quantileOf(scaled, 0.9) - quantileOf(scaled, 0.1)) / 2.56;
  const step = steps > 0 ? smallestStep : 1;
  return { unit, spread: Math.max(spread, step), step, isBinary: steps <= 1, typical: quantileOf(sorted, 0.5) };
}

/** The numeric columns behind the model's variables, described from the kept rows of a sample. */
export function auditedColumns({ loaded, rows }: ClusterBatch, status: Uint8Array): AuditedColumn[] {
  const { plan, levels } = loaded.design;
  const behind = (variables: number[]): number[] =>
    variables.filter((variable) => !levels[variable]).flatMap((variable) => storedBehind(plan, variable));
  const covariates = behind([
    ...[plan.fixed, ...plan.random].flatMap(({ terms }) => terms.flat()),
    ...plan.learnt.map(({ variable }) => variable),
    ...plan.offsets,
    ...(plan.weights === undefined ? [] : [plan.weights]),
  ]);
  return [...new Set([...behind(plan.responses), ...covariates])].flatMap((variable) => {
    const all = loaded.values[variable];
    const values = takeValues(
      all,
      positionsWhere(rows, (row) => status[row] === KEPT && Number.isFinite(all[row])),
    );
    if (levels[variable] || values.length === 0) return [];
    return [
      { variable, name: columnName(plan, variable), isResponse: !covariates.includes(variable), ...described(values) },
    ];
  });
}
