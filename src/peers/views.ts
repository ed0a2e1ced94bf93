import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { familyOf, type FamilySpec } from "../families/registry.js";
import type { Fitted } from "../models/fit-model.js";
import { inBasis } from "../models/last-fit.js";
import { countUpTo } from "../numerics/buffers.js";
import { ascending, medianOf, quantileOf } from "../numerics/order.js";
import { normalQuantile } from "../numerics/special.js";
import { eachPart } from "./parts.js";
import { nuisanceOf } from "./nuisance.js";
import { Residuals, type View } from "./residuals.js";
import { KEPT, RowStatus, type Overview } from "./row-status.js";
import { batchOf, type Sample } from "./sample.js";
import { tailPower } from "./tail.js";

/** Gathers measurements whose variance is `known + θ × share`, and gives the θ at which most are of a normal size. */
class VarianceEstimate {
  private readonly items: [square: number, known: number, share: number][] = [];

  add(effect: number, known: number, share: number): void {
    this.items.push([effect * effect, known, share]);
  }

  get count(): number {
    return this.items.length;
  }

  /** The θ that puts a share `below` of them within the same share's bound for a normal law. */
  at(below: number): number {
    const bound = normalQuantile((1 + below) / 2) ** 2;
    return Math.max(
      0,
      quantileOf(ascending(this.items.map(([square, known, share]) => (square / bound - known) / share)), below) || 0,
    );
  }
}

/** Learns a view's spread from a sample, by quantiles, which faults cannot pull. */
function withSpread(view: Omit<View, "spread">, sample: ClusterBatch, { status, periods }: RowStatus): View {
  const spread = { centre: 0, within: 0, between: 1e100, drift: 0, part: 0, powers: [2, 2] };
  const residuals = new Residuals({ ...view, spread }).load(sample);
  const { starts, time } = sample;
  // Small counts have few distinct residuals, and their median says little.
  const quantile = residuals.isCount ? 0.75 : 0.5;
  const eachCluster = (visit: (from: number, to: number) => void): void => {
    for (let c = 0; c < sample.clusters; c++) {
      residuals.focus(starts[c], starts[c + 1], status);
      if (residuals.cluster.rows > 0) visit(starts[c], starts[c + 1]);
    }
  };
  const eachRow = (from: number, to: number, visit: (row: number) => void): void => {
    for (let row = from; row < to && residuals.cluster.rows > 1; row++) {
      if (status[row] !== KEPT || residuals.weights[row] === 0) continue;
      residuals.measureRow(row, true);
      visit(row);
    }
  };
  const beyondRows = (estimate: VarianceEstimate): void =>
    estimate.add(residuals.effect, residuals.noise + spread.within * residuals.share, 1);

  const levels: number[] = [];
  eachCluster(() => (residuals.measureLevel(), levels.push(residuals.effect)));
  spread.centre = residuals.isCount ? 0 : medianOf(levels) || 0;
  for (let round = 0; round < 2; round++) {
    const [rows, alone, clusters] = [new VarianceEstimate(), new VarianceEstimate(), new VarianceEstimate()];
    eachCluster((from, to) => {
      residuals.measureLevel();
      alone.add(residuals.effect, residuals.noise, residuals.share);
      eachRow(from, to, () => rows.add(residuals.effect, residuals.noise, residuals.share));
    });
    const within = rows.count > alone.count / 10 ? rows : alone;
    // Values that seldom change leave most residuals near zero, and the few that do change then set the scale.
    spread.within = Math.max(
      within.at(quantile) || within.at(0.9) || (residuals.isCount ? 0 : within.at(0.999)),
      1e-200,
    );
    eachCluster(() => (residuals.measureLevel(), beyondRows(clusters)));
    spread.between = clusters.at(quantile);
  }
  const halves = new VarianceEstimate();
  if (time)
    eachCluster((from, to) => {
      const before = halves.count;
      residuals.eachSplit(from, to, status, time, (early) => {
        if (halves.count === before && 2 * early + 1 >= residuals.cluster.rows) beyondRows(halves);
      });
    });
  spread.drift = halves.at(quantile);
  const [byRow, parts] = [new Float64Array(sample.rows).fill(NaN), new VarianceEstimate()];
  eachCluster((from, to) => {
    eachRow(from, to, (row) => (byRow[row] = residuals.score()));
    eachPart(byRow, periods, from, to, ({ middle, variance }) => parts.add(middle, variance, 1));
  });
  spread.part = parts.at(0.75);
  const scores = byRow.filter((score) => !Number.isNaN(score));
  if (scores.length > 0)
    spread.powers = [1, -1].map((side) =>
      tailPower({ scores: scores.map((score) => side * score), count: scores.length }),
    );
  return { ...view, spread };
}

/** The factors that give nearly every group a level of its own, and so would absorb a fault in a whole group. */
function absorbing({ loaded, rows }: ClusterBatch, groupOf: (row: number) => number): number[] {
  return loaded.design.levels.flatMap((levels, variable) => {
    if (!levels) return [];
    const byGroup = new Map<number, number>();
    for (let row = 0; row < rows; row++) {
      const level = loaded.values[variable][row];
      if ((byGroup.get(groupOf(row)) ?? level) !== level) return [];
      byGroup.set(groupOf(row), level);
    }
    return new Set(byGroup.values()).size > Math.max(2, byGroup.size / 2) ? [variable] : [];
  });
}

/** One response's estimates in the design's basis, with those of some factors' main effects set to zero. */
function estimatesWithout(
  { data: { design }, fit, coefficients }: Fitted,
  response: number,
  factors: number[],
): Float64Array {
  const { basis, fixed } = design;
  const own = (values: Float64Array): Float64Array => values.slice(response * basis.size, (response + 1) * basis.size);
  if (factors.length === 0) return own(fit.estimate);
  const kept = own(coefficients);
  for (const { start, width, numbers, factors: parts } of fixed.terms)
    if (numbers.length === 0 && parts.length > 0 && parts.every(({ variable }) => factors.includes(variable)))
      for (const position of basis.place.subarray(start, start + width)) if (position >= 0) kept[position] = 0;
  return inBasis(basis, kept);
}

/** A skewed, positive amount that is fitted as it stands is also looked at on the log scale, where a value too small shows. */
function logFloorOf(
  { loaded, responses }: ClusterBatch,
  status: Uint8Array,
  spec: FamilySpec,
  response: number,
): number | undefined {
  const { plan } = loaded.design;
  if (familyOf(spec).effectScale !== "identity" || plan.variables[plan.responses[response]].expression.kind !== "name")
    return undefined;
  const sorted = ascending(responses[response].filter((_, row) => status[row] === KEPT));
  const [least, low, middle, high] = [0.002, 0.01, 0.5, 0.99].map((share) => quantileOf(sorted, share));
  return least > 0 && high - middle > 2 * (middle - low) ? low / 1000 : undefined;
}

/** The views in which clusters are judged: one for each response, and then those on the log scale. */
export function viewsOf(fitted: Fitted, sampled: Sample, overview: Overview): View[] {
  const { design } = fitted.data;
  const sample = batchOf(sampled, design, true);
  const rowStatus = new RowStatus(overview).load(sample);
  const { status } = rowStatus;
  const outcome = fitted.fit.outcome ?? { family: "gaussian", link: "identity", isRate: false, isCount: false };
  const responses = fitted.fit.responses?.names.map((_, response) => response) ?? [0];
  const ofClusters =
    design.cluster === undefined
      ? []
      : absorbing(sample, (row) => countUpTo(sample.starts.subarray(0, sample.clusters), row));
  const nuisance = nuisanceOf(fitted.fit, outcome, sample);
  const viewOf = (response: number, logFloor?: number): View =>
    withSpread(
      { spec: outcome, response, coefficients: estimatesWithout(fitted, response, ofClusters), nuisance, logFloor },
      sample,
      rowStatus,
    );
  const logViews = responses.flatMap((response) => {
    const floor = logFloorOf(sample, status, outcome, response);
    return floor === undefined ? [] : [viewOf(response, floor)];
  });
  return [...responses.map((response) => viewOf(response)), ...logViews];
}
