import { familyOf } from "../../families/registry.js";
import { absorbsIntercept } from "../../terms/nuisance.js";
import { without, type Model } from "../model.js";
import { fitSparse, variancesOf } from "./fit.js";
import { optimum } from "./optimum.js";
import { pruned } from "./prune.js";
import { SparseScorer } from "./scorer.js";
import { sparseStart } from "./start.js";
import type { SparseState } from "./state.js";

/**
 * Models with effects of many levels: absorbed, crossed, or nested in a generalised mixed model. Effects that lie
 * within a cluster are eliminated there. Those that cross the clusters are solved for together with the slopes.
 */
export const sparseModel: Model<SparseState, SparseScorer> = {
  name: "sparse",
  abilities: [],

  async fit(original, options) {
    const start = await sparseStart(original, options);
    return { data: start.data, survey: start.survey, fit: await fitSparse(start) };
  },

  scorer: ({ state, report }, design, whitening, isUnseen) =>
    new SparseScorer(design, state, report.dispersion, whitening, isUnseen),

  async refit({ state: { values, problem, peaks } }, data, removal) {
    let rest = without(data, removal);
    if (familyOf(values.spec).isDiscrete && absorbsIntercept(data.design.nuisance))
      rest = (await pruned(rest, values.spec)).data;
    const { solution, converged } = await optimum(rest, problem, values, peaks);
    if (!converged || solution.aliased.length > 0) return null;
    return { estimate: solution.values.slopes, variances: variancesOf(data.design, solution, problem) };
  },
};
