import { Filter } from "./filter.js";
import type { SeriesFit } from "./fit.js";
import type { SeriesVerdict } from "./series.js";
import { IGNORED, stateModel } from "./variances.js";

/**
 * Cook's distance Δ'FΔ / p of some periods, where Δ is the change in the fitted curve when their values give way to
 * the `expected` ones. The smoother's hat matrix is I - H V⁻¹ for noise H; p is its trace, and F is H⁻¹ / spread².
 */
export function influenceIn(fit: SeriesFit, expected: Float64Array, spread: number): SeriesVerdict["influence"] {
  const { y, variances, seasons } = fit;
  let smoother: { filter: Filter; noise: Float64Array; leverages: Float64Array } | undefined;
  const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
  return (from, stored) => {
    const { scale, offset } = fit;
    const until = from + stored.length - 1;
    if (!smoother) {
      const model = stateModel(variances, seasons, y.length);
      const noise = model.noise.map((variance, t) => (Number.isNaN(y[t]) ? IGNORED : variance));
      const filter = new Filter({ ...model, noise });
      smoother = { filter, noise, leverages: noise.map((variance, t) => 1 - variance * filter.spikeInformation[t]) };
    }
    const { filter, noise, leverages } = smoother;
    const error = new Float64Array(y.length);
    stored.forEach(
      (value, i) =>
        (error[from + i] = (scale.forward(value) - offset[from + i]) / fit.spread - expected[from + i] || 0),
    );
    const squares = filter.solve(error).map((u, t) => (error[t] - noise[t] * u) ** 2 / noise[t]);
    return { cook: sum(squares) / spread ** 2 / sum(leverages), leverage: sum(leverages.subarray(from, until + 1)) };
  };
}
