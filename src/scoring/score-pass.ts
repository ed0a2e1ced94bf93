import type { ClusterBatch } from "../dataset/loaded-piece.js";
import { definePass, type Fold } from "../dataset/pass.js";
import { scoreOf } from "../deletion/deletion.js";
import type { Ranking } from "../deletion/measures.js";
import { changesOf } from "../deletion/readout.js";
import type { Store, StoreRef } from "../execution/store.js";
import type { Contribution } from "../models/model.js";
import { SCALED } from "../nulls/bootstrap/fields.js";
import { addToPool, POOL_BINS } from "../nulls/bootstrap/reference.js";
import type { ScreenWidth } from "../nulls/null-law.js";
import { DOMINANT, excessOf, Screen, type UnitCounts } from "../nulls/screen.js";
import { holds, room } from "../numerics/buffers.js";
import { addGram, addScaled } from "../numerics/dense.js";
import type { DominantUnit } from "../results.js";
import type { Design } from "../terms/design.js";
import { Assessor, type JudgingSetup } from "./assessor.js";

/** What a rule needs of one piece's units. A unit is found again by its cluster and its part of that. */
export interface ScoreTable {
  clusters: Int32Array;
  parts: Int32Array;
  pValues: Float64Array;
  values: Float64Array;
  isEstimable: Uint8Array;
  /** Only if units were picked out beforehand. */
  isChosen: Uint8Array;
  /** Only under a bootstrap. */
  cooks: Float64Array;
  /** Only if every unit is to be written. */
  scaledCooks: Float64Array;
}

export function loadScores(store: Store, ref: StoreRef): ScoreTable {
  const [clusters, parts, pValues, values, isEstimable, isChosen, cooks, scaledCooks] = store.get(ref) as [
    Int32Array,
    Int32Array,
    Float64Array,
    Float64Array,
    Uint8Array,
    Uint8Array,
    Float64Array,
    Float64Array,
  ];
  return { clusters, parts, pValues, values, isEstimable, isChosen, cooks, scaledCooks };
}

export interface ScoreRequest {
  setup: JudgingSetup;
  screen: ScreenWidth | null;
  /** The measure that goes in `values`. */
  ranking: Ranking;
  /** Whether to add up `unitMeat`. */
  sumsUnits: boolean;
  /** Whether to keep `scaledCooks`, which share most of their work with the p-values. */
  keepsScaled: boolean;
  unseen?: Float64Array;
  chosen?: Float64Array;
}

export interface Scores extends UnitCounts {
  notEstimable: number;
  /** Σffᵀ over clusters, in whitened coordinates, as a lower triangle. */
  meat: Float64Array;
  /** The same over units, if asked for. */
  unitMeat: Float64Array;
  /** Under a bootstrap, the pooled draws of each scaled distance. */
  pools: Float64Array[];
  dominant: Omit<DominantUnit, "flagged">[];
  /** One a piece. */
  tables: StoreRef[];
}

const MOST_DOMINANT = 20;
const mostDominant = (units: Scores["dominant"]): Scores["dominant"] =>
  units.sort((a, b) => Math.abs(b.dfbetas) - Math.abs(a.dfbetas)).slice(0, MOST_DOMINANT);

function dominance(assessor: Assessor): Scores["dominant"] {
  const { names, standardErrors } = assessor.setup.metric;
  const changes = changesOf(assessor.setup, assessor.deletion);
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

/** A class and not closures, which the engine would compile anew for each piece. */
class ScoreFold implements Fold<Scores> {
  private readonly assessor: Assessor;
  /** Set if typical units need no p-value. */
  private readonly screen: Screen | null;
  private readonly columns: Record<keyof ScoreTable, number[]> = {
    clusters: [],
    parts: [],
    pValues: [],
    values: [],
    isEstimable: [],
    isChosen: [],
    cooks: [],
    scaledCooks: [],
  };
  /** The clusters' scores wait here, to be multiplied out many at a time. */
  private scores: Float64Array = new Float64Array(0);

  constructor(
    private readonly request: ScoreRequest,
    design: Design,
  ) {
    const { law, deletion } = (this.assessor = new Assessor(request.setup, design, request.unseen));
    const { screen, setup } = request;
    this.screen = screen && law.screenBound && !setup.bootstrap ? new Screen(deletion, law.screenBound, screen) : null;
  }

  empty(): Scores {
    const size = this.assessor.deletion.score.length;
    return {
      units: 0,
      tested: 0,
      unusual: 0,
      notEstimable: 0,
      relativeLeverage: 0,
      largestExcess: 0,
      meat: new Float64Array(size * size),
      unitMeat: new Float64Array(this.request.sumsUnits ? size * size : 0),
      pools: this.request.setup.bootstrap ? SCALED.map(() => new Float64Array(POOL_BINS)) : [],
      dominant: [],
      tables: [],
    };
  }

  add(state: Scores, batch: ClusterBatch): void {
    const { assessor, screen } = this;
    const { unit, deletion, design, unseen } = assessor;
    const size = deletion.score.length;
    this.scores = room(this.scores, batch.clusters * size);
    unit.load(batch);
    const areWhole = design.unit === "cluster" || (design.unit === "row" && batch.rows === batch.clusters);
    const wholes = screen && areWhole && !unseen && !this.request.sumsUnits ? unit.scorer.wholes?.() : undefined;
    if (screen && wholes) this.visitClusters(state, screen.sift(wholes, this.scores, state));
    else this.visitUnits(state);
    if (!unseen) addGram(state.meat, size, wholes?.plainScores ?? this.scores, 0, batch.clusters);
    if (this.keepsChosenOnly()) this.keepChosen(batch);
  }

  seal(state: Scores, store: Store): void {
    const { clusters, parts, pValues, values, isEstimable, isChosen, cooks, scaledCooks } = this.columns;
    state.tables = store.put([
      [
        new Int32Array(clusters),
        new Int32Array(parts),
        new Float64Array(pValues),
        new Float64Array(values),
        new Uint8Array(isEstimable),
        new Uint8Array(isChosen),
        new Float64Array(cooks),
        new Float64Array(scaledCooks),
      ],
    ]);
  }

  private visitClusters(state: Scores, clusters: Int32Array): void {
    for (let i = 0; i < clusters.length; i++) {
      this.assessor.unit.focus(clusters[i]);
      this.assessor.delete(0);
      this.visit(state);
    }
  }

  private visitUnits(state: Scores): void {
    const { assessor, screen, scores } = this;
    const { unit, deletion } = assessor;
    const size = deletion.score.length;
    const keepScore = (parts: number): void => {
      if (unit.scorer.plainScore) unit.scorer.plainScore(deletion.score);
      else if (parts > 1) scoreOf(unit.scorer.whole(), deletion.p, deletion.score);
      for (let j = 0; j < size; j++) scores[unit.cluster * size + j] = deletion.score[j];
    };
    const passesOver = (contribution: Contribution): boolean => {
      if (!screen?.spares(contribution, state)) return false;
      if (this.request.sumsUnits) addGram(state.unitMeat, size, deletion.score, 0, 1);
      return true;
    };
    assessor.eachLoaded(() => this.visit(state), assessor.unseen ? undefined : keepScore, passesOver);
  }

  private visit(state: Scores): void {
    const { deletion } = this.assessor;
    state.units++;
    if (this.request.sumsUnits) addGram(state.unitMeat, deletion.score.length, deletion.score, 0, 1);
    if (deletion.isDefined) state.tested++;
    if (!deletion.isEstimable) state.notEstimable++;
    else state.relativeLeverage += deletion.leverage / (1 - deletion.sign * deletion.leverage);
    state.largestExcess = Math.max(state.largestExcess, excessOf(deletion.unit, deletion));
    // No coefficient moves by more standard errors than the root of the distance.
    if (deletion.isDefined && deletion.distance >= DOMINANT)
      state.dominant = mostDominant([...state.dominant, ...dominance(this.assessor)]);
    if (this.request.setup.bootstrap) this.pool(state);
    if (deletion.isEstimable && this.screen?.passesOverDeleted(state)) return;
    state.unusual++;
    if (!this.keepsChosenOnly()) this.keep();
  }

  private keepsChosenOnly(): boolean {
    return this.request.chosen !== undefined && this.request.screen !== null;
  }

  /** A chosen unit may have been passed over by the screen, so each is visited afresh. */
  private keepChosen(batch: ClusterBatch): void {
    const {
      assessor,
      request: { chosen = new Float64Array(0) },
    } = this;
    const { loaded, firstRow, starts } = batch;
    for (let cluster = 0; cluster < batch.clusters && chosen.length > 0; cluster++) {
      if (
        !loaded.rowNumbers
          .subarray(firstRow + starts[cluster], firstRow + starts[cluster + 1])
          .some((row) => holds(chosen, row))
      )
        continue;
      assessor.each(loaded.single(batch, cluster), () => this.isChosen() && this.keep());
    }
  }

  private isChosen(): boolean {
    const { chosen } = this.request;
    return chosen !== undefined && this.assessor.unit.rowNumbers().some((row) => holds(chosen, row));
  }

  private pool(state: Scores): void {
    const { deletion } = this.assessor;
    const references = this.assessor.references();
    if (!references) return;
    this.columns.cooks.push(deletion.distance / deletion.k);
    SCALED.forEach(({ design, byMedian }, i) => addToPool(state.pools[i], references[design], byMedian));
  }

  private keep(): void {
    const { assessor, columns } = this;
    const { unit, deletion } = assessor;
    columns.clusters.push(unit.batch.firstCluster + unit.cluster);
    columns.parts.push(unit.part);
    if (this.request.chosen) columns.isChosen.push(Number(this.isChosen()));
    columns.pValues.push(assessor.pValue());
    if (this.request.keepsScaled) columns.scaledCooks.push(assessor.measure("scaledCook"));
    columns.isEstimable.push(Number(deletion.isEstimable));
    columns.values.push(assessor.measure(this.request.ranking));
  }
}

/** Deletes every unit, and keeps a few numbers for each. */
export const scorePass = definePass<ScoreRequest, Scores>(
  "score",
  (request, design) => new ScoreFold(request, design),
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
