import { definePass } from "../../dataset/pass.js";
import { addScaled, identity } from "../../numerics/dense.js";
import { SparseScorer } from "./scorer.js";
import type { Elimination, Values } from "./state.js";

const DIFFERENCE = 1e-4;

/**
 * The gradient in β of the log-determinant in the Laplace approximation. It is Σ hᵢ·d log wᵢ/dηᵢ·dηᵢ/dβ, where hᵢ is
 * a row's leverage on the effects, and η moves with the effects' modes.
 */
export const tiltPass = definePass<Elimination & { values: Values }, Float64Array>(
  "sparse-tilt",
  (state, design) => {
    const p = design.basis.size;
    const scorer = new SparseScorer(design, state, 1, identity(p));
    const rows = scorer.pearson;
    const informationAt = (row: number, shift: number): number => {
      rows.family.at(rows.predictors[row] + shift);
      return rows.informationAt(rows.outcomes.y[row]);
    };
    return {
      empty: () => new Float64Array(p),
      add(tilt, batch) {
        scorer.load(batch);
        for (let cluster = 0; cluster < batch.clusters; cluster++) {
          scorer.focus(cluster);
          for (let i = 0, row = scorer.from; i < rows.local.rows; i++, row++) {
            const slope = Math.log(informationAt(row, DIFFERENCE) / informationAt(row, -DIFFERENCE)) / (2 * DIFFERENCE);
            const weight = ((1 - scorer.maker.entry(i, i)) * slope) / rows.roots[row] || 0;
            for (let j = 0; j < p; j++) tilt[j] += weight * scorer.solved[i * (p + 1) + j];
          }
        }
      },
    };
  },
  (a, b) => addScaled(a, b),
);
