import type { Cutoff } from "../scoring/cutoff.js";
import { peel } from "./peel.js";
import { byMeasure, selectBy, type Rule } from "./rule.js";

const byCook = byMeasure("cook");

/** Flags the units whose distance is unexpected under the model, at a false discovery rate. */
export const fdrRule: Rule = {
  takes: ["alpha", "peel"],
  async decide(full, settings) {
    const { alpha = 0.05 } = settings;
    const cutoff: Cutoff = {
      ranking: "cook",
      falseDiscoveryRate: alpha,
      verdict: () => (_, qValue, isEstimable) => qValue <= alpha || !isEstimable,
    };
    const peeled = settings.peel ? await peel(full, cutoff) : undefined;
    return {
      selection: await selectBy(peeled?.diagnosis ?? full, cutoff, settings),
      summary: { rule: { name: "fdr", alpha }, ...peeled?.summary },
      warnings: peeled?.warnings ?? [],
      isTest: true,
      complete: (record) =>
        void (record.reasons = record.qValue !== null && record.qValue <= alpha ? ["unexpected"] : []),
      compare: (a, b) => (a.status === b.status && (a.pValue ?? 0) - (b.pValue ?? 0)) || byCook(a, b),
    };
  },
};
