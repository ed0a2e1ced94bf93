// The scale is the median absolute residual over 0.6745, estimated along with the fit. In the summary, `dispersion` is
// its square and `objective` the sum of the losses. `--weights` are inverse variances: a residual is multiplied by the
// root of its weight before the loss.
//
// The sandwich is taken over all columns, a spline's included, with each cluster's sum of xψ(r) as its score.
//
// - Huber: the bread is the sum of xxᵀ over the rows whose residual is not clipped.
// - LAD: the bread is 2f(0)·XᵀX, where the density f(0) of the errors is taken to be the same for all rows. Leave out
//   the p residuals that the fit makes zero, and find the c within which a share 2h of the rest lie: then 2f(0) = 2h /
//   c. The bandwidth is Hall and Sheather's, h = 0.9716·n^(-1/3), at most 0.45. A histogram gives c, and LAD's scale,
//   to 2%. Many tied responses make the estimate unreliable.
import { fold } from "../../dataset/dataset.js";
import { UndueError } from "../../errors.js";
import { room } from "../../numerics/buffers.js";
import { factored } from "../../numerics/cholesky.js";
import { dot, leading, mirrored } from "../../numerics/dense.js";
import { independent } from "../covariance/covariance.js";
import { checkResiduals } from "../gaussian/fit.js";
import { lastEstimate } from "../last-fit.js";
import { leastSquares } from "../least-squares.js";
import { without, type Model, type Scorer } from "../model.js";
import { RowScorer } from "../row-scorer.js";
import { ResidualRows } from "../working.js";
import { NORMAL_MEDIAN, psi, type Loss } from "./loss.js";
import { magnitudeAt } from "./magnitudes.js";
import { robustPass, solveRobust, type RobustSolution } from "./solve.js";

export interface RobustState {
  loss: Loss;
  rows: number;
  scale: number;
  /** The mean of ψ′, and the variance of ψ over its square: β̂ has the covariance `variance`·(XᵀX)⁻¹. */
  slope: number;
  variance: number;
}

export interface RobustScorer extends Scorer {
  /** A row's residual times its root weight, before the loss clips it. */
  unclipped: (row: number) => number;
}

/**
 * Twice the density of the errors at zero: a share 2h of the residuals, after the p that the fit makes zero, lies
 * within c, so it is 2h/c. h is Hall and Sheather's bandwidth for the median at the 5% level.
 */
function densityTerm({ magnitudes, estimate }: RobustSolution, rows: number): number {
  const free = rows - estimate.length;
  const share = Math.min(0.9, 2 * 0.9716 * rows ** (-1 / 3));
  return share / magnitudeAt(magnitudes, estimate.length + share * free - 0.5);
}

/** M-estimation. A unit's score has the clipped residuals ψ(r)/E[ψ′], and its information is the expected one. */
export const robustModel: Model<RobustState, RobustScorer> = {
  name: "robust",
  abilities: [],

  async fit(original, { loss: name = "huber" }) {
    const start = await leastSquares(original);
    checkResiduals(start);
    const { data, survey } = start;
    const { rows } = survey;
    const p = start.estimate.length;
    const firstScale = Math.sqrt(start.squares[0] / rows);
    // Least absolute deviations can have many solutions, and which one is found must not depend on an earlier run.
    const first = (name === "huber" && lastEstimate(data)) || start.estimate;
    const solution = await solveRobust(data, name, first, rows, firstScale);
    const { estimate, loss, scale, converged, objective } = solution;
    if (solution.isPerfect)
      throw new UndueError(
        "PERFECT_FIT",
        "the robust fit passes through half the rows or more, which leaves no scale to judge the others by. Leave out --loss.",
      );
    const slope = name === "huber" ? solution.inside / rows : densityTerm(solution, rows);
    const variance = (name === "huber" ? solution.squares / (rows - p) : 1) / slope ** 2;
    const inside =
      name === "huber" &&
      (
        await fold(data, robustPass, {
          loss,
          coefficients: estimate,
          median: scale * NORMAL_MEDIAN,
          window: 0,
          isBread: true,
        })
      ).gram;
    const bread = inside ? mirrored(leading(inside, p + 1, p), p).map((value) => value / (slope * variance)) : null;
    const state = { loss, rows, scale, slope, variance };
    const warnings = converged
      ? []
      : ["the robust fit did not converge, so the results are rough. Try the other --loss, or fewer terms."];
    const report = {
      model: `robust linear model (${name === "huber" ? "Huber's loss" : "least absolute deviations"})`,
      converged,
      warnings,
      dispersion: scale * scale,
      objective,
    };
    const information = leading(survey.gram, p + 1, p).map((value) => value / variance);
    return {
      data,
      survey,
      fit: {
        model: "robust",
        state,
        estimate,
        residualDf: rows - p,
        information,
        ...(bread && factored(bread, p) && { bread }),
        report,
      },
    };
  },

  scorer({ estimate, state: { loss, slope, variance } }, _, whitening) {
    const p = estimate.length;
    const residuals = new ResidualRows(estimate, p, 0);
    let raw: Float64Array = new Float64Array(0);
    const rowScorer = new RowScorer(
      {
        working(batch) {
          const working = residuals.of(batch);
          raw = room(raw, batch.rows);
          for (let row = 0, at = p; row < batch.rows; row++, at += p + 1)
            working.matrix[at] = psi(loss, (raw[row] = working.matrix[at])) / slope;
          return working;
        },
        explain: ({ x, responses, offset }, row) => ({
          observed: responses[0][row],
          expected: dot(x, row * p, estimate, 0, p) + (offset?.[row] ?? 0),
          unit: 1,
        }),
      },
      independent,
      variance,
      whitening,
    );
    const unclipped = (row: number): number => raw[rowScorer.from + row];
    return Object.assign(rowScorer, { unclipped, suspicion: (row: number) => Math.abs(unclipped(row)) });
  },

  async refit({ estimate, state }, data, removal) {
    const solution = await solveRobust(without(data, removal), state.loss.name, estimate, state.rows, state.scale);
    return solution.converged ? { estimate: solution.estimate } : null;
  },
};
