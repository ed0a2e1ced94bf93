import { definePass } from "../execution/pass.js";
import type { Store, StoreRef } from "../execution/store.js";
import type { Contribution } from "../models/model.js";
import { room } from "../numerics/buffers.js";
import { addGram, addScaled, dot } from "../numerics/dense.js";
import type { Ranking } from "../options.js";
import type { DominantUnit } from "../results.js";
import { Assessor, type Yardstick } from "./assessor.js";
import { SCALED } from "./bootstrap/fields.js";
import { addToPool, POOL_BINS } from "./bootstrap/reference.js";
import type { Deletion } from "./deletion.js";
import { scoreOf } from "./deletion.js";
import { SCREENS, type Screen } from "./null-law.js";
import { changesOf } from "./readout.js";

/** What a rule needs of one partition's units. A unit is found again by its cluster and its part of that. */
export interface ScoreTable {
  clusters: Int32Array;
  parts: Int32Array;
  pValues: Float64Array;
  values: Float64Array;
  isEstimable: Uint8Array;
  /** Only under a bootstrap. */
  cooks: Float64Array;
}

export function loadScores(store: Store, ref: StoreRef): ScoreTable {
  const [clusters, parts, pValues, values, isEstimable, cooks] = store.get(ref) as [
    Int32Array,
    Int32Array,
    Float64Array,
    Float64Array,
    Uint8Array,
    Float64Array,
  ];
  return { clusters, parts, pValues, values, isEstimable, cooks };
}

export interface ScoreRequest {
  yardstick: Yardstick;
  screen: Screen | null;
  /** The measure that goes in `values`. */
  ranking: Ranking;
  sumsUnits: boolean;
}

export interface Scores {
  units: number;
  /** The number of units that have a p-value. */
  tested: number;
  /** The number of units that the wide screen would keep. */
  unusual: number;
  notEstimable: number;
  /** Σ h / (1 - h) over the leverages of estimable units. */
  relativeLeverage: number;
  /** Σffᵀ over clusters, in whitened coordinates, as a lower triangle. */
  meat: Float64Array;
  /** The same over units, if asked for. */
  unitMeat: Float64Array;
  /** How far any unit's sum of squared residuals exceeds twice its rows. */
  largestExcess: number;
  /** Under a bootstrap, the pooled draws of each scaled distance. */
  pools: Float64Array[];
  dominant: Omit<DominantUnit, "flagged">[];
  /** One a partition. */
  tables: StoreRef[];
}

const MOST_DOMINANT = 20;
const mostDominant = (units: Scores["dominant"]): Scores["dominant"] =>
  units.sort((a, b) => Math.abs(b.dfbetas) - Math.abs(a.dfbetas)).slice(0, MOST_DOMINANT);

function dominance(assessor: Assessor): Scores["dominant"] {
  const { names, standardErrors } = assessor.yardstick.metric;
  const changes = changesOf(assessor.yardstick, assessor.deletion);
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

function excessOf({ unit: { matrix, at, rows }, p, responses }: Deletion): number {
  let squares = 0;
  for (let row = 0, from = at + p; row < rows; row++, from += p + responses)
    squares += dot(matrix, from, matrix, from, responses) - 2 * responses;
  return squares;
}

/** Deletes every unit, and keeps a few numbers for each. */
export const scorePass = definePass<ScoreRequest, Scores>(
  "score",
  ({ yardstick, screen, ranking, sumsUnits }, design) => {
    const assessor = new Assessor(yardstick, design);
    const { unit, deletion } = assessor;
    const clusterScore = deletion.score.slice();
    const size = clusterScore.length;
    const [clusters, parts, pValues, values, isEstimable, cooks]: number[][] = [[], [], [], [], [], []];

    const screens = screen !== null && assessor.law.isScreenable && !yardstick.bootstrap;
    /** The clusters' scores wait here, to be multiplied out many at a time. */
    let scores: Float64Array = new Float64Array(0);

    function count(state: Scores, isEstimable: boolean, isDefined: boolean, sign: number): void {
      state.units++;
      if (sumsUnits) addGram(state.unitMeat, size, deletion.score, 0, 1);
      if (isDefined) state.tested++;
      if (!isEstimable) state.notEstimable++;
      else state.relativeLeverage += deletion.leverage / (1 - sign * deletion.leverage);
      state.largestExcess = Math.max(state.largestExcess, excessOf(deletion));
    }

    function isScreenedOut(state: Scores): boolean {
      if (screens && deletion.isEstimable && deletion.distance < deletion.typicalBound(SCREENS.wide.deviations))
        return true;
      state.unusual++;
      return (
        screens &&
        screen === "narrow" &&
        deletion.isEstimable &&
        deletion.distance < deletion.typicalBound(SCREENS.narrow.deviations)
      );
    }

    function visit(state: Scores): void {
      count(state, deletion.isEstimable, deletion.isDefined, deletion.sign);
      // No coefficient moves by more standard errors than the root of the distance.
      if (deletion.isDefined && deletion.distance >= 1)
        state.dominant = mostDominant([...state.dominant, ...dominance(assessor)]);
      const references = yardstick.bootstrap && assessor.references();
      if (references) {
        cooks.push(deletion.distance / deletion.k);
        SCALED.forEach(({ design, byMedian }, i) => addToPool(state.pools[i], references[design], byMedian));
      }
      if (isScreenedOut(state)) return;
      clusters.push(unit.batch.firstCluster + unit.cluster);
      parts.push(unit.part);
      pValues.push(assessor.pValue());
      isEstimable.push(Number(deletion.isEstimable));
      values.push(assessor.measure(ranking));
    }

    return {
      empty: () => ({
        units: 0,
        tested: 0,
        unusual: 0,
        notEstimable: 0,
        relativeLeverage: 0,
        largestExcess: 0,
        meat: new Float64Array(size * size),
        unitMeat: new Float64Array(sumsUnits ? size * size : 0),
        pools: yardstick.bootstrap ? SCALED.map(() => new Float64Array(POOL_BINS)) : [],
        dominant: [],
        tables: [],
      }),
      add(state, batch) {
        scores = room(scores, batch.clusters * size);
        let filled = 0;
        const keepScore = (parts: number): void => {
          const score = parts === 1 ? deletion.score : scoreOf(unit.scorer.whole(), deletion.p, clusterScore);
          for (let j = 0; j < size; j++) scores[filled++] = score[j];
        };
        const passesOver = (contribution: Contribution): boolean => {
          const isTypical = deletion.isSurelyTypical(contribution, SCREENS.wide.deviations);
          if (isTypical) count(state, true, true, 1);
          return isTypical;
        };
        assessor.each(
          batch,
          () => visit(state),
          batch.partition.piece.only ? undefined : keepScore,
          screens ? passesOver : undefined,
        );
        addGram(state.meat, size, scores, 0, filled / size);
      },
      seal(state, store) {
        state.tables = store.put([
          [
            new Int32Array(clusters),
            new Int32Array(parts),
            new Float64Array(pValues),
            new Float64Array(values),
            new Uint8Array(isEstimable),
            new Float64Array(cooks),
          ],
        ]);
      },
    };
  },
  (a, b) => ({
    units: a.units + b.units,
    tested: a.tested + b.tested,
    unusual: a.unusual + b.unusual,
    notEstimable: a.notEstimable + b.notEstimable,
    relativeLeverage: a.relativeLeverage + b.relativeLeverage,
    largestExcess: Math.max(a.largestExcess, b.largestExcess),
    meat: addScaled(a.meat, b.meat),
    unitMeat: addScaled(a.unitMeat, b.unitMeat),
    pools: a.pools.map((pool, i) => addScaled(pool, b.pools[i])),
    dominant: mostDominant([...a.dominant, ...b.dominant]),
    tables: (a.tables.push(...b.tables), a.tables),
  }),
);
