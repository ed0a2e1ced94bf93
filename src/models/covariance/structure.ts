import type { Dataset } from "../../dataset/dataset.js";
import { UndueError } from "../../errors.js";
import { identity, product, sandwich, toRows, transposed } from "../../numerics/dense.js";
import type { RandomEffectEstimate } from "../../results.js";
import type { Design } from "../../terms/design.js";
import { effectCount, type EffectLevel } from "../../terms/effects.js";
import type { Variances } from "../model.js";
import type { Survey } from "../survey.js";
import type { CovarianceSpec, ErrorSpec } from "./spec.js";
import { distinctTimes, findGaps } from "./times.js";

export type Correlation = ErrorSpec["kind"];

type ErrorStructure =
  | { kind: "independence" }
  | { kind: "exchangeable"; largestCluster: number }
  /** `signed` if ρ may be negative, which needs whole gaps and an odd one to show the sign. */
  | { kind: "ar1"; signed: boolean; typicalGap: number }
  /** The covariance is (root·L)(root·L)ᵀ, and the parameters are L, which starts as I. */
  | { kind: "unstructured"; times: number[]; root: Float64Array };

/** A family of covariances. Its parameters are free of bounds and of about the same scale. */
export interface Structure extends Pick<CovarianceSpec, "widths" | "isFlat"> {
  /** Where each random-effect parameter u goes in Λ, as sinh(u)·unit: linear through zero, logarithmic far from it. */
  cells: number[];
  unit: number;
  errors: ErrorStructure;
}

export function effectCells(levels: EffectLevel[]): number[] {
  const q = effectCount(levels);
  const cells: number[] = [];
  for (const term of levels.flatMap((level) => level.terms))
    for (const block of term.blocks) {
      const first = term.start + block.start;
      for (let i = first; i < first + block.size; i++) for (let j = first; j <= i; j++) cells.push(i * q + j);
    }
  return cells;
}

async function errorStructure(data: Dataset, survey: Survey, kind: Correlation): Promise<ErrorStructure> {
  if (kind === "independence") return { kind };
  if (data.design.cluster === undefined)
    throw new UndueError(
      "BAD_OPTION",
      `--correlation ${kind} needs --cluster, the column within which rows are correlated.`,
    );
  if (data.design.effects.length > 0 && kind !== "ar1")
    throw new UndueError(
      "UNSUPPORTED_MODEL",
      `${kind} errors cannot be told apart from random effects. Use one or the other, or random effects with ar1.`,
    );
  if (survey.largestCluster === 1)
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      "every cluster has one row, so there is no correlation to estimate. Leave out --correlation, or check --cluster.",
    );
  if (kind === "exchangeable") return { kind, largestCluster: survey.largestCluster };
  const gaps = await findGaps(data, kind);
  if (kind === "ar1")
    return { kind, signed: gaps.areWhole && gaps.anyOdd, typicalGap: Math.exp(gaps.logs / gaps.count) };
  const times = distinctTimes(data);
  if (survey.clusters <= times.length)
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      `unstructured errors over ${times.length} times need more than ${survey.clusters} clusters. Use ar1 or exchangeable.`,
    );
  return { kind, times, root: identity(times.length) };
}

export const levelsOf = ({ effects, cluster }: Design): Pick<Structure, "widths" | "isFlat"> => ({
  widths: effects.map((level) => level.width),
  isFlat: effects.length === 1 && effects[0].grouping === cluster,
});

export async function structureOf(data: Dataset, survey: Survey, correlation: Correlation): Promise<Structure> {
  const { effects, plan } = data.design;
  if (effects.length > 0 && survey.innerGroups === survey.rows) {
    const group = plan.groupings[effects[effects.length - 1].grouping].name;
    throw new UndueError(
      "NOT_IDENTIFIABLE",
      `every ${group} has one row, so its random effect cannot be told from the error. Remove it, or check the grouping.`,
    );
  }
  const unit = Math.sqrt(survey.innerGroups / survey.weights);
  return {
    ...levelsOf(data.design),
    cells: effectCells(effects),
    unit,
    errors: await errorStructure(data, survey, correlation),
  };
}

/** Warns if the innermost groups have, in all, as many correlated effects as rows: the effects can then be the errors. */
export function tooFewRows({ effects, plan }: Design, { rows, innerGroups }: Survey): string[] {
  const level = effects.at(-1);
  if (!level) return [];
  const size = Math.max(...level.terms.flatMap((term) => term.blocks.map((block) => block.size)));
  if (rows > innerGroups * size) return [];
  return [
    `${rows} rows are too few to identify ${innerGroups * size} random effects, ${size} for each ${plan.groupings[level.grouping].name}, ` +
      "so their variances cannot be told from the error's. Use fewer random slopes.",
  ];
}

/** L for unstructured errors: logarithms on the diagonal, and a first entry of 1, since the dispersion is apart. */
export function unstructuredFactor(point: Float64Array, size: number): Float64Array {
  const factor = identity(size);
  for (let i = 1, next = 0; i < size; i++)
    for (let j = 0; j <= i; j++) factor[i * size + j] = i === j ? Math.exp(point[next++]) : point[next++];
  return factor;
}

function errorsAt(errors: ErrorStructure, point: Float64Array): ErrorSpec {
  const [u] = point;
  switch (errors.kind) {
    case "independence":
      return errors;
    case "exchangeable":
      return { kind: errors.kind, gamma: Math.expm1(u) / errors.largestCluster };
    case "ar1":
      // ρ = tanh(u) if signed
      return {
        kind: errors.kind,
        rate: errors.signed ? Math.log1p(2 / Math.expm1(2 * Math.abs(u))) : Math.exp(u) / errors.typicalGap,
        isNegative: errors.signed && u < 0,
      };
    case "unstructured": {
      const size = errors.times.length;
      const root = product(errors.root, unstructuredFactor(point, size), size);
      return { kind: errors.kind, times: errors.times, matrix: product(root, transposed(root, size, size), size) };
    }
  }
}

export function specAt({ widths, isFlat, cells, unit, errors }: Structure, point: Float64Array): CovarianceSpec {
  const lambda = new Float64Array(widths.reduce((sum, width) => sum + width, 0) ** 2);
  cells.forEach((cell, i) => (lambda[cell] = Math.sinh(point[i]) * unit));
  return { widths, isFlat, lambda, errors: errorsAt(errors, point.slice(cells.length)) };
}

/** Points to start from; the best is taken. */
export function startingPoints({ widths, cells, errors }: Structure): Float64Array[] {
  const q = widths.reduce((sum, width) => sum + width, 0);
  const effects = (q === 0 ? [0] : [0.6, 1.5, 3, 5]).map((u) => cells.map((cell) => (cell % (q + 1) === 0 ? u : 0)));
  let rest: number[][] = [[]];
  if (errors.kind === "exchangeable")
    rest = [[0], [Math.log(errors.largestCluster)], [Math.log(errors.largestCluster) + 3]];
  if (errors.kind === "unstructured")
    rest = [Array<number>((errors.times.length * (errors.times.length + 1)) / 2 - 1).fill(0)];
  if (errors.kind === "ar1")
    rest = (errors.signed ? [0.1, 0.5, 0.9, -0.1, -0.6] : [0.1, 0.5, 0.9]).map((rho) => [
      errors.signed ? Math.sign(rho) * Math.atanh(Math.abs(rho) ** (1 / errors.typicalGap)) : Math.log(-Math.log(rho)),
    ]);
  return effects.flatMap((first) => rest.map((second) => Float64Array.from([...first, ...second])));
}

/** The covariance of each level's effects, for the columns as the formula has them. */
export function describeEffects(
  { effects, plan }: Design,
  lambda: Float64Array,
  dispersion: number,
): RandomEffectEstimate[] {
  const q = effectCount(effects);
  const working = product(lambda, transposed(lambda, q, q), q).map((value) => value * dispersion);
  return effects.map((level) => {
    const back = new Float64Array(level.width * q);
    for (const { start, centre, scale } of level.terms)
      scale.forEach((size, j) => {
        back[(start + j - level.start) * q + start + j] = 1 / size;
        back[(start - level.start) * q + start + j] -= centre[j] / size;
      });
    const terms = level.terms.flatMap((term) => term.layout.names);
    return {
      group: plan.groupings[level.grouping].name,
      terms,
      covariance: toRows(sandwich(back, working, q), level.width),
    };
  });
}

/** The variance parameters as users read them. `scale` multiplies the spec's covariance. */
export function describeVariance(
  design: Design,
  { lambda, errors }: CovarianceSpec,
  scale: number,
  structure: ErrorStructure,
): Variances {
  const effects = lambda.length > 0 ? { randomEffects: describeEffects(design, lambda, scale) } : {};
  switch (errors.kind) {
    case "independence":
      return { dispersion: scale, ...effects };
    case "exchangeable":
      return {
        dispersion: scale * (1 + errors.gamma),
        correlation: { structure: errors.kind, rho: errors.gamma / (1 + errors.gamma) },
      };
    case "ar1": {
      const sign = errors.isNegative ? -1 : 1;
      const gap = structure.kind === "ar1" ? structure.typicalGap : 1;
      // A negative correlation has a power only at whole gaps.
      const typicalGap = errors.isNegative ? Math.round(gap) : Number(gap.toPrecision(6));
      const rhoAtTypicalGap = (errors.isNegative ? sign ** typicalGap : 1) * Math.exp(-errors.rate * typicalGap);
      return {
        dispersion: scale,
        ...effects,
        correlation: { structure: errors.kind, rho: sign * Math.exp(-errors.rate), typicalGap, rhoAtTypicalGap },
      };
    }
    case "unstructured": {
      const covariance = toRows(
        errors.matrix.map((value) => value * scale),
        errors.times.length,
      );
      const dispersion = covariance.reduce((sum, row, i) => sum + row[i], 0) / covariance.length;
      const words = design.levels[design.plan.time ?? 0];
      const named = words && { timeNames: errors.times.map((time) => words.names[time]) };
      return { dispersion, correlation: { structure: errors.kind, times: errors.times, ...named, covariance } };
    }
  }
}
