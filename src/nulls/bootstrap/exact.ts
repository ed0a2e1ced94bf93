import { numberColumn } from "../../data/frame.js";
import { withoutRows, type Rowset } from "../../dataset/dataset.js";
import { LoadedPiece } from "../../dataset/loaded-piece.js";
import { exactFields } from "../../deletion/exact.js";
import { metricOf } from "../../deletion/metric.js";
import type { DeletionSetup } from "../../deletion/setup.js";
import type { Unit } from "../../deletion/units.js";
import { UndueError } from "../../errors.js";
import type { TaskContext } from "../../execution/executor.js";
import { storeFrames, type Piece } from "../../execution/piece.js";
import { runtimeWithin } from "../../execution/runtime.js";
import { memoryStore, type Store } from "../../execution/store.js";
import { Draws } from "../../models/draws.js";
import { fitModel, type Fitted } from "../../models/fit-model.js";
import { modelOf } from "../../models/registry.js";
import { Random } from "../../numerics/random.js";
import { variableColumn } from "../../terms/plan.js";
import { standIn, type BootstrapPlan, type References } from "./first-order.js";
import { Reference } from "./reference.js";

/** Simulated data sets are shared among units while they hold fewer rows than this in all. */
const SHARED_ROWS = 1_000_000;

/**
 * The parametric bootstrap of Zhu, Ibrahim and Cho, section 2.4. Each draw simulates all the data, fits it, and refits
 * without the unit.
 */
export class ExactBootstrap {
  private readonly worlds = new Map<number, { pieces: Piece[]; fitted: Fitted | null }>();
  private readonly bySize = new Map<number, Reference>();

  constructor(
    private readonly setup: DeletionSetup,
    private readonly data: Rowset,
    private readonly plan: BootstrapPlan,
    private readonly context: TaskContext,
  ) {}

  /** The bootstrap distributions of the current unit's distance. Only `perturbation` is kept from `firstOrder`. */
  async of(unit: Unit, firstOrder: References): Promise<References> {
    const { loaded } = unit.batch;
    const [position, cluster] = [this.data.pieces.indexOf(loaded.piece), unit.batch.firstCluster + unit.cluster];
    const rows = unit.rows && unit.rows.slice(0, unit.size);
    const draws = new Float64Array(this.plan.samples);
    for (let sample = 0; sample < draws.length; sample++)
      draws[sample] = await this.cookOf((await this.world(sample)).fitted, position, cluster, rows);
    const random = this.bySize.get(unit.size) ?? (await this.resampled(unit.size));
    this.bySize.set(unit.size, random);
    return { ...firstOrder, fixed: new Reference(draws), random };
  }

  /** A stand-in of the unit's size takes the place of a cluster drawn at random, and is deleted. */
  private async resampled(size: number): Promise<Reference> {
    const { plan, data } = this;
    const random = new Random(this.setup.seed, `size ${size}`);
    const draws = new Float64Array(plan.samples);
    for (let sample = 0; sample < draws.length; sample++) {
      const { piece, rows } = standIn(data.design, plan, size, random);
      const replaced = plan.donors[sample % plan.donors.length].frame.columns[0];
      const { pieces } = withoutRows(
        { ...data, pieces: (await this.world(sample)).pieces },
        replaced.kind === "number" ? replaced.values : [],
      );
      const fitted = await this.fit([this.simulated(piece, memoryStore, `size ${size}/${sample}`), ...pieces]);
      draws[sample] = await this.cookOf(fitted, 0, 0, rows);
    }
    return new Reference(draws);
  }

  private async world(sample: number): Promise<{ pieces: Piece[]; fitted: Fitted | null }> {
    const known = this.worlds.get(sample);
    if (known) return known;
    const pieces = this.data.pieces.map((piece) => this.simulated(piece, this.context.store, String(sample)));
    const world = { pieces, fitted: await this.fit(pieces) };
    if ((world.fitted?.summary.rows ?? 0) * (this.worlds.size + 1) < SHARED_ROWS) this.worlds.set(sample, world);
    return world;
  }

  private simulated(piece: Piece, store: Store, key: string): Piece {
    const { design } = this.data;
    const { fit, seed } = this.setup;
    const loaded = new LoadedPiece(design, piece, store);
    const columns = [...loaded.frame.columns];
    const responses = design.plan.responses.map(
      (variable) =>
        (columns[variableColumn(design.plan, variable)] = numberColumn(new Float64Array(loaded.frame.rows))),
    );
    for (let cluster = 0; cluster < loaded.clusters; cluster++) {
      const batch = loaded.batch(cluster, cluster + 1);
      const draws = new Draws(batch, seed, `${key}/${loaded.key(cluster)}`);
      modelOf(fit)
        .simulate?.(fit, batch, draws)
        .forEach((values, k) => responses[k].values.set(values, batch.firstRow));
    }
    return storeFrames(memoryStore, [{ rows: loaded.frame.rows, columns }])[0];
  }

  /** Null if the simulated data cannot be fitted, as under separation. */
  private async fit(pieces: Piece[]): Promise<Fitted | null> {
    const runtime = runtimeWithin({ ...this.context, store: memoryStore });
    try {
      const fitted = await fitModel(
        {
          design: this.data.design,
          pieces,
          runtime,
          origins: [{ name: "a bootstrap sample", rowBase: 0 }],
          dropped: {},
          warnings: [],
        },
        this.setup.fitOptions,
      );
      return fitted.summary.converged && fitted.names.length === this.setup.names.length ? fitted : null;
    } catch (error) {
      if (error instanceof UndueError && error.exitCode === 2) return null;
      throw error;
    }
  }

  private async cookOf(
    fitted: Fitted | null,
    piece: number,
    cluster: number,
    rows: Int32Array | null,
  ): Promise<number> {
    if (!fitted) return NaN;
    const { data, fit } = fitted;
    const batch = new LoadedPiece(data.design, data.pieces[piece], memoryStore).batch(cluster, cluster + 1);
    const { projector } = metricOf(fitted, this.setup.targets);
    return (await exactFields(fit, projector, data, { batch, rows })).cookExact ?? NaN;
  }
}
