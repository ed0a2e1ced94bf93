import type { ClusterBatch } from "../../design/partition.js";
import type { Draws } from "../draws.js";
import { Family } from "./family.js";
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
  const family = new Family(spec);
  const { eta, weights, trials } = new Outcomes(spec.isRate).load(batch).predict(batch, coefficients);
  const effects = draws.effects([Math.sqrt(lambda.length)], lambda);
  const isPair = batch.responses.length > 1;
  const first = effects.map((effect, row) => {
    const [{ mean }, random] = [family.at(eta[row] + effect), draws.ofRow(row)];
    if (spec.family === "gaussian") return mean + Math.sqrt(dispersion / weights[row]) * random.normal();
    if (spec.family === "gamma")
      return Math.max(1e-100, (mean * dispersion * random.gamma(weights[row] / dispersion)) / weights[row]);
    if (spec.family === "poisson") return random.poisson(mean * trials[row]) / trials[row];
    const whole = Math.max(1, Math.round(trials[row]));
    return random.binomial(whole, mean) / (isPair ? 1 : whole);
  });
  return isPair ? [first, first.map((successes, row) => trials[row] - successes)] : [first];
}
