import { fold, samplePiece, type Dataset } from "../../dataset/dataset.js";
import { levelsOf } from "../covariance/structure.js";
import { stepOf } from "../glm/scoring.js";
import { leastSquares, type LeastSquares } from "../least-squares.js";
import type { FitOptions } from "../options.js";
import { surveyPass } from "../survey.js";
import { consolidate, reducePass, type Statistics } from "./statistics.js";

export interface GaussianStart extends LeastSquares {
  /** Taken about `about`, if the survey's pass could give them too. */
  statistics?: Statistics;
}

/**
 * A mixed model's statistics must be taken about coefficients that fit, in a sound basis. On large data, a fit to one
 * piece gives the coefficients, so that one pass serves for both. If the survey then finds fault, they are taken again.
 */
export async function gaussianStart(
  data: Dataset,
  { correlation = "independence" }: FitOptions,
): Promise<GaussianStart> {
  const { design, runtime } = data;
  const p = design.basis.size;
  const part = design.effects.length > 0 && correlation === "independence" && samplePiece(data);
  const about = part && stepOf((await fold(part, surveyPass, new Float64Array(p))).gram, p).step;
  if (!about || !about.every(Number.isFinite)) return leastSquares(data);
  const shape = { ...levelsOf(design), errors: { kind: correlation } };
  const { survey, statistics } = await fold(data, reducePass, { shape, about, surveys: true });
  const start = await leastSquares(data, survey?.gram.every(Number.isFinite) ? { survey, about } : undefined);
  const isSound = start.survey === survey && survey.gram[survey.gram.length - 1] <= 4 * start.squares[0];
  return isSound ? { ...start, statistics: consolidate(statistics, runtime.store) } : start;
}
