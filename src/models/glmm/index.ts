import { eitherOf, UndueError } from "../../errors.js";
import { FAMILIES, familyOf, familySpecOf } from "../../families/registry.js";
import { beyondLimit, LIMITS } from "../../limits.js";
import { factored, invertLower } from "../../numerics/cholesky.js";
import { identity } from "../../numerics/dense.js";
import type { Design } from "../../terms/design.js";
import { effectCount } from "../../terms/effects.js";
import { describeEffects, effectCells } from "../covariance/structure.js";
import { overdispersion } from "../generalised/overdispersion.js";
import { simulateGeneralised } from "../generalised/simulate.js";
import { describeFamily, fitIndependent } from "../glm/start.js";
import { needlessTheta } from "../glm/theta.js";
import { lastEstimate, lastParameters } from "../last-fit.js";
import { without, type Model } from "../model.js";
import type { FitOptions } from "../options.js";
import { rivalWarnings } from "../peaks.js";
import { defaultNodes, diagnosticGrid, informationAt, valuesAt, type MixedProblem } from "./fit.js";
import { MixedScorer } from "./scorer.js";
import { peakWithout, searchPeaks, searchStride } from "./search.js";

export interface MixedState extends MixedProblem {
  point: Float64Array;
  /** The lower peaks of the likelihood, and the stride of the search for them. */
  rivals?: Float64Array[];
  stride?: number;
}

function checkSupported({ effects, cluster, unit }: Design, options: FitOptions): void {
  const refuse = (message: string): never => {
    throw new UndueError("UNSUPPORTED_MODEL", `a generalised mixed model ${message}`);
  };
  const { family, link } = familySpecOf(options);
  const { mixedLinks, isQuasi, plain } = familyOf({ family });
  if (isQuasi)
    refuse(`needs a likelihood, which ${family} lacks. Use --family ${plain}, or --method gee with --cluster.`);
  if (effects.length > 1 || effects[0].grouping !== cluster)
    refuse("takes random effects for the cluster alone. Keep one grouping, or use --method gee.");
  if (unit !== "cluster")
    refuse("deletes whole clusters. Leave out --unit (flagged records name their rows), or use --method gee.");
  const mixedFamilies = Object.entries(FAMILIES).flatMap(([name, { mixedLinks }]) =>
    mixedLinks.length > 0 ? [name] : [],
  );
  if (mixedLinks.length === 0)
    refuse(`needs --family ${eitherOf(mixedFamilies)}. For a Gaussian response, transform it in the formula.`);
  if (!mixedLinks.includes(link)) refuse(`cannot use the ${link} link. Use --link ${eitherOf(mixedLinks)}.`);
}

/** A variance of zero is a stationary point, and so is an infinite θ, so no fit starts there. */
function offZero(
  { spec, structure: { cells, widths }, origin }: MixedProblem,
  point: Float64Array,
  least: number,
): Float64Array {
  const isDiagonal = (at: number): boolean => cells[at - origin.length] % (widths[0] + 1) === 0;
  const moved = point.map((value, at) => (isDiagonal(at) && Math.abs(value) < least ? least : value));
  return spec.theta === undefined ? moved : moved.with(-1, Math.min(6, moved[moved.length - 1]));
}

/** Generalised mixed models, by adaptive Gauss-Hermite quadrature. */
export const glmmModel: Model<MixedState, MixedScorer> = {
  name: "glmm",
  abilities: [],

  async fit(original, options) {
    const { effects } = original.design;
    checkSupported(original.design, options);
    const q = effectCount(effects);
    const nodes = options.quadrature ?? defaultNodes(q);
    if (Math.max(nodes, defaultNodes(q)) ** q > LIMITS.quadratureNodes)
      throw beyondLimit(
        `${q} random effects need too many quadrature nodes in all`,
        LIMITS.quadratureNodes,
        "Lower --quadrature, or use fewer slopes.",
      );
    const {
      data,
      survey,
      problem: plain,
      scoring,
      warnings: atStart,
      saturated,
      canOverdisperse,
    } = await fitIndependent(original, options, 0.3);
    if (scoring.escape) throw new UndueError("SEPARATION", atStart[0]);
    const warnings: string[] = [];
    const { spec } = plain;
    if (survey.clusters === survey.rows && !canOverdisperse)
      throw new UndueError(
        "NOT_IDENTIFIABLE",
        "every cluster has one row, so its random effect cannot be told from the error. Remove it, or check the grouping.",
      );
    const p = scoring.estimate.length;
    const structure = {
      widths: [q],
      isFlat: true,
      cells: effectCells(effects),
      unit: 0.3,
      errors: { kind: "independence" as const },
    };
    const axes = invertLower(
      factored(
        plain.metric.map((value) => value / survey.rows),
        p,
      ) ?? identity(p),
      p,
    );
    const problem = { spec, structure, nodes, origin: lastEstimate(data) ?? scoring.estimate, axes };
    const start = Float64Array.from([
      ...Array<number>(p + structure.cells.length).fill(0),
      ...(spec.isCount ? [] : [Math.log((1.5 * survey.rows) / scoring.deviance)]),
      // The effects will take up some of the variance that θ has had to explain.
      ...(spec.theta === undefined ? [] : [Math.log(2 * spec.theta)]),
    ]);
    const last = lastParameters(data, start.length - p);
    if (last) start.set(last, p);
    const stride = searchStride(survey);
    const peaks = await searchPeaks(data, problem, [offZero(problem, start, last ? 0.3 : 1.5)], stride);
    const [found, ...rivals] = peaks;

    const point = found.point.map((value, at) =>
      at >= p && at < p + structure.cells.length && Math.abs(value) < 1e-4 ? 0 : value,
    );
    const values = valuesAt(problem, point);
    const { information, spread, df, isCentred } = await informationAt(data, values, nodes, scoring.information);
    if (!found.converged)
      warnings.push("the fit did not converge, so the results are rough. Use fewer random effects, or --method gee.");
    warnings.push(...rivalWarnings(peaks, information));
    if (canOverdisperse)
      warnings.push(
        ...overdispersion(data, spread, df - p, "Use --method gee with --cluster in place of the random effect."),
      );
    warnings.push(...needlessTheta(data.design, values.spec));
    const { theta } = values.spec;
    const report = {
      model: `generalised mixed model (${describeFamily(plain)}, ${nodes === 1 ? "Laplace" : `${nodes} nodes`})`,
      converged: found.converged,
      warnings,
      dispersion: values.dispersion,
      randomEffects: describeEffects(data.design, values.lambda, 1),
      logLikelihood: -found.deviance / 2 + (spec.isCount && theta === undefined ? saturated : 0),
      ...(theta !== undefined && { theta }),
    };
    return {
      data,
      survey,
      fit: {
        model: "glmm",
        parameters: point.slice(p),
        state: { ...problem, point, isCentred, stride, rivals: rivals.map((peak) => peak.point) },
        estimate: values.coefficients,
        outcome: values.spec,
        residualDf: survey.rows - p,
        information,
        report,
      },
    };
  },

  scorer: ({ state }, _, whitening) =>
    new MixedScorer(valuesAt(state, state.point), diagnosticGrid(state.nodes, state.structure.widths[0]), whitening),

  simulate({ state }, batch, draws) {
    const { spec, coefficients, dispersion, lambda } = valuesAt(state, state.point);
    return simulateGeneralised(spec, coefficients, dispersion, lambda, batch, draws);
  },

  async refit({ state }, data, removal) {
    const starts = [state.point, ...(state.rivals ?? [])].map((point) => offZero(state, point, 0.3));
    const { point, converged } = await peakWithout(without(data, removal), state, starts, state.stride ?? 1);
    if (!converged) return null;
    const { coefficients, lambda, dispersion } = valuesAt(state, point);
    const randomEffects = describeEffects(data.design, lambda, 1);
    return { estimate: coefficients, variances: { dispersion, randomEffects } };
  },
};
