import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { LinkedFamily } from "../../families/linked-family.js";
import type { Draws } from "../draws.js";
import { Outcomes, type OutcomeSpec } from "./outcome.js";

/** New responses for a batch, in the form that the formula has them. `lambda` is empty without random effects. */
export function simulateGeneralised(
  spec: OutcomeSpec,
  coefficients: Float64Array,
  dispersion: number,
  lambda: Float64Array,
  batch: ClusterBatch,
  draws: Draws,
): Float64Array[] {
  const family = new LinkedFamily(spec);
  const { eta, weights, trials } = new Outcomes(spec.isRate).load(batch).predict(batch, coefficients);
  const effects = draws.effects([Math.sqrt(lambda.length)], lambda);
  const isPair = batch.responses.length > 1;
  const first = effects.map((effect, row) => {
    const { mean } = family.at(eta[row] + effect);
    return family.law.draw(
      { mean, dispersion, weight: weights[row], trials: trials[row], isPair, isAmount: !spec.isCount },
      draws.ofRow(row),
    );
  });
  return isPair ? [first, first.map((successes, row) => trials[row] - successes)] : [first];
}
