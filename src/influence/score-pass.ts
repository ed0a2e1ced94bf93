import { definePass } from "../execution/pass.js";
import type { Store, StoreRef } from "../execution/store.js";
import { addGram, addScaled } from "../numerics/dense.js";
import type { Ranking } from "../options.js";
import type { DominantUnit } from "../results.js";
import { Assessor, type Yardstick } from "./assessor.js";
import { scoreOf } from "./deletion.js";

/** What a rule needs of one partition's units. A unit is found again by its cluster and its part of that. */
export interface ScoreTable {
  clusters: Int32Array;
  parts: Int32Array;
  pValues: Float64Array;
  values: Float64Array;
  isEstimable: Uint8Array;
}

export function loadScores(store: Store, ref: StoreRef): ScoreTable {
  const [clusters, parts, pValues, values, isEstimable] = store.get(ref) as [
    Int32Array,
    Int32Array,
    Float64Array,
    Float64Array,
    Uint8Array,
  ];
  return { clusters, parts, pValues, values, isEstimable };
}

export interface ScoreRequest {
  yardstick: Yardstick;
  /** Leave out the units that are sure to have p-values above SCREEN_LEVEL. */
  screen: boolean;
  /** The measure that goes in `values`. */
  ranking: Ranking;
}

export interface Scores {
  units: number;
  /** The number of units that have a p-value. */
  tested: number;
  notEstimable: number;
  /** Σ h / (1 - h) over the leverages of estimable units. */
  relativeLeverage: number;
  /** Σffᵀ over clusters, in whitened coordinates, as a lower triangle. */
  meat: Float64Array;
  dominant: Omit<DominantUnit, "flagged">[];
  /** One a partition. */
  tables: StoreRef[];
}

const MOST_DOMINANT = 20;
const mostDominant = (units: Scores["dominant"]): Scores["dominant"] =>
  units.sort((a, b) => Math.abs(b.dfbetas) - Math.abs(a.dfbetas)).slice(0, MOST_DOMINANT);

function dominance(assessor: Assessor): Scores["dominant"] {
  const { names, standardErrors } = assessor.yardstick.metric;
  const changes = assessor.changes();
  const sizes = changes.map((change, i) => Math.abs(change) / standardErrors[i]);
  const most = sizes.indexOf(Math.max(...sizes));
  return sizes[most] >= 1
    ? [
        {
          id: assessor.unit.id(),
          coefficient: names[most],
          dfbeta: changes[most],
          dfbetas: changes[most] / standardErrors[most],
        },
      ]
    : [];
}

/** Deletes every unit, and keeps a few numbers for each. */
export const scorePass = definePass<ScoreRequest, Scores>(
  "score",
  ({ yardstick, screen, ranking }, design) => {
    const assessor = new Assessor(yardstick, design);
    const { unit, deletion } = assessor;
    const { p } = deletion;
    const clusterScore = new Float64Array(p);
    const [clusters, parts, pValues, values, isEstimable]: number[][] = [[], [], [], [], []];
    return {
      empty: () => ({
        units: 0,
        tested: 0,
        notEstimable: 0,
        relativeLeverage: 0,
        meat: new Float64Array(p * p),
        dominant: [],
        tables: [],
      }),
      add(state, batch) {
        unit.load(batch);
        for (let cluster = 0; cluster < batch.clusters; cluster++) {
          const count = unit.focus(cluster);
          for (let part = 0; part < count; part++) {
            assessor.delete(part);
            if (deletion.isDefined) state.tested++;
            if (!deletion.isEstimable) state.notEstimable++;
            else state.relativeLeverage += deletion.leverage / (1 - deletion.leverage);
            // No coefficient moves by more standard errors than the root of the distance.
            if (deletion.isDefined && deletion.distance >= 1)
              state.dominant = mostDominant([...state.dominant, ...dominance(assessor)]);
            const pValue = assessor.pValue(screen && deletion.isEstimable);
            if (Number.isNaN(pValue) && deletion.isEstimable) continue;
            clusters.push(batch.firstCluster + cluster);
            parts.push(part);
            pValues.push(pValue);
            isEstimable.push(Number(deletion.isEstimable));
            values.push(assessor.measure(ranking));
          }
          state.units += count;
          addGram(state.meat, p, count === 1 ? deletion.score : scoreOf(unit.scorer.whole(), p, clusterScore), 0, 1);
        }
      },
      seal(state, store) {
        state.tables = store.put([
          [
            new Int32Array(clusters),
            new Int32Array(parts),
            new Float64Array(pValues),
            new Float64Array(values),
            new Uint8Array(isEstimable),
          ],
        ]);
      },
    };
  },
  (a, b) => ({
    units: a.units + b.units,
    tested: a.tested + b.tested,
    notEstimable: a.notEstimable + b.notEstimable,
    relativeLeverage: a.relativeLeverage + b.relativeLeverage,
    meat: addScaled(a.meat, b.meat),
    dominant: mostDominant([...a.dominant, ...b.dominant]),
    tables: (a.tables.push(...b.tables), a.tables),
  }),
);
