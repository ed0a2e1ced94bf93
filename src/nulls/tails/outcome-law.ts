import type { Deletion } from "../../deletion/deletion.js";
import type { Unit } from "../../deletion/units.js";
import type { ProjectedRows } from "../../models/model.js";
import { addScaled, dot } from "../../numerics/dense.js";
import { hermiteGrid } from "../../numerics/hermite.js";
import { Random } from "../../numerics/random.js";
import { chiSquareBound, type NullLaw } from "../null-law.js";
import { enumeratedTail } from "./enumerate.js";
import { Mixture, type UnitModel } from "./mixture.js";
import { Particles } from "./particles.js";
import { fourthCumulant, rowTail } from "./row-law.js";
import { noEffects, spreadEffects, thinned } from "./sample.js";
import { suitsTilting, TiltedSampler } from "./tilted.js";

/**
 * Ever more accurate estimates of a p-value. A stage runs only if the last estimate lies between its `above` and
 * `below`; under 1e-12, more accuracy would change no flag. A unit of at most `enumerated` independent binary rows is
 * enumerated instead, which costs no more and is final.
 */
const STAGES = [
  { particles: 120, nodes: 20, below: Infinity, above: -1, enumerated: 16 },
  { particles: 800, nodes: 40, below: 0.02, above: -1, enumerated: 20 },
  { particles: 12_000, nodes: 120, below: 3e-4, above: 1e-12, enumerated: 20 },
];
const MOST_ROWS = 40;
/** From this many residual degrees of freedom, there may be too many extreme units to enumerate each in depth. */
const LARGE_FIT = 5000;
/** The smallest p-value given, since the tables of outcomes leave out probabilities not far below it. */
const SMALLEST = 1e-15;

/**
 * The matrix G that maps a unit's score f to z = G·f, whose squared length is simulated as the null of the distance.
 * Simulation takes β̂ as true, which would give the shift (F - S)⁻¹f too much variance, since real residuals are shrunk
 * by the fit. So the direction with hat eigenvalue λⱼ is scaled by (1 - λⱼ)^-½, which gives it the variance νⱼ.
 */
export function statisticMap(deletion: Deletion): Float64Array {
  deletion.decompose(true);
  const { p, order, nu, directions, projector } = deletion;
  const largest = nu.subarray(0, order).reduce((most, value) => (value < Infinity && value > most ? value : most), 0);
  const kept: number[] = [];
  for (let j = 0; j < order; j++) if (nu[j] < Infinity && nu[j] > 1e-9 * largest) kept.push(j);
  const map = new Float64Array((projector ? deletion.k : kept.length) * p);
  kept.forEach((j, row) => {
    const [direction, scale] = [directions.subarray(j * p), Math.sqrt((1 + deletion.sign * nu[j]) / nu[j])];
    if (!projector) addScaled(map.subarray(row * p, (row + 1) * p), direction, scale);
    else
      for (let i = 0; i < deletion.k; i++)
        addScaled(
          map.subarray(i * p, (i + 1) * p),
          direction,
          (scale * dot(projector, i * p, direction, 0, p)) / Math.sqrt(nu[j]),
        );
  });
  return map;
}

function projectedRows(
  { rows, count, covariates, stride }: ReturnType<UnitModel["open"]>,
  map: Float64Array,
  p: number,
): ProjectedRows {
  const k = map.length / p;
  const projected = new Float64Array(count * k);
  for (let i = 0; i < count; i++)
    for (let j = 0; j < k; j++) projected[i * k + j] = dot(map, j * p, covariates, i * stride, p);
  return { k, count, rows, copies: new Float64Array(count).fill(1), projected };
}

/** The law of a unit's distance when its outcomes are drawn from the model's own family. */
export class OutcomeLaw implements NullLaw {
  readonly screenBound = chiSquareBound;
  private readonly mixture = new Mixture();
  private readonly particles = new Particles();
  private readonly sampler = new TiltedSampler();
  private readonly single: ProjectedRows = {
    k: 1,
    count: 1,
    rows: new Int32Array(1),
    copies: Float64Array.of(1),
    projected: Float64Array.of(1),
  };
  private readonly centre;

  /** Under GEE, the null gets at least `workingShare` of the variance that the working covariance gives. */
  constructor(
    private readonly model: UnitModel,
    private readonly seed: number,
    private readonly residualDf: number,
    private readonly workingShare?: number,
  ) {
    this.centre = noEffects(model.q);
  }

  moments(deletion: Deletion): [mean: number, variance: number] {
    const { model, mixture } = this;
    const opened = model.open();
    if (model.q > 0 || this.workingShare !== undefined) {
      const sample = thinned(
        model,
        opened,
        projectedRows(opened, statisticMap(deletion), deletion.p),
        mixture,
        MOST_ROWS + 6 * deletion.k,
      );
      return mixture.build(model, sample, this.coarseGrid()).moments();
    }
    // Theorem 3 of Zhu, Ibrahim and Cho: each row adds its fourth cumulant times the square of its leverage.
    let variance = deletion.nullVariance();
    for (let i = 0; i < opened.count; i++) {
      this.buildRow(opened.rows[i]);
      variance +=
        (deletion.lengthOf(opened.covariates, i * opened.stride) * mixture.vectors[0] ** 2) ** 2 *
        fourthCumulant(mixture.laws[0]);
    }
    return [deletion.nullMean(), variance];
  }

  tail(deletion: Deletion, unit: Unit): number {
    if (deletion.projector && (deletion.weigh(), deletion.nullMean() === 0)) return 1;
    if (!(deletion.distance > 0)) return 1;
    const opened = this.model.open();
    const tail =
      opened.count === 1 && this.model.q === 0
        ? this.rowTail(deletion, opened.rows[0])
        : this.unitTail(deletion, opened, unit.clusterKey());
    return Math.max(tail, SMALLEST);
  }

  private coarseGrid(): ReturnType<typeof hermiteGrid> {
    return hermiteGrid(this.model.q > 2 ? 3 : 7, this.model.q);
  }

  private buildRow(row: number): void {
    this.single.rows[0] = row;
    this.mixture.build(this.model, this.single, this.centre);
  }

  private rowTail({ leverage, sign }: Deletion, row: number): number {
    this.buildRow(row);
    const [law] = this.mixture.laws;
    const gap = Math.abs(this.model.observed(row) - law.mean);
    if (sign < 0) return rowTail(law, (gap / Math.sqrt(1 + leverage)) * (1 - 1e-9));
    const unshrunk =
      law.trials === 1 && law.kind === "count" ? gap : gap / Math.sqrt(1 - leverage) - (law.kind === "count" ? 1 : 0);
    return rowTail(law, Math.max(gap, unshrunk) * (1 - 1e-9));
  }

  private unitTail(deletion: Deletion, opened: ReturnType<UnitModel["open"]>, key: string): number {
    const { model, mixture } = this;
    const { p, score, distance } = deletion;
    const map = statisticMap(deletion);
    const whole = projectedRows(opened, map, p);
    const { k } = whole;
    if (k === 0) return 1;
    const sample = thinned(model, opened, whole, mixture, MOST_ROWS + 6 * k);
    const isWhole = opened.count <= MOST_ROWS + 6 * k;

    // The fit shrinks the unit's residuals, so `gain` raises the threshold to make up for it. One step of a count is
    // taken off that correction, or the observed outcome could fall short of its own threshold and be left out of the
    // tail.
    let own = 0;
    for (let j = 0; j < k; j++) own += dot(map, j * p, score, 0, p) ** 2;
    let [step, isBinary] = [0, isWhole];
    mixture.build(model, sample, this.centre);
    for (let row = 0; row < sample.count; row++) {
      const law = mixture.laws[row];
      if (law.kind === "count") step = Math.max(step, Math.sqrt(mixture.spread(row) / law.variance));
      isBinary &&= law.kind === "count" && law.trials === 1;
    }
    const observed = new Float64Array(sample.count).map((_, i) => model.observed(sample.rows[i]));
    const gain =
      deletion.sign < 0
        ? distance / own
        : Math.max(1, Math.max(0, Math.sqrt(distance / own) - step / Math.sqrt(own)) ** 2);
    const threshold =
      (model.exact
        ? model.exact(
            whole,
            Float64Array.from(whole.rows.subarray(0, whole.count), (row) => model.observed(row)),
          )
        : own) *
      gain *
      (1 - 1e-7);
    if (this.workingShare) this.widen(sample, map, deletion, this.workingShare);

    const random = new Random(this.seed, key);
    const exact = model.exact && ((outcomes: Float64Array): number => model.exact?.(sample, outcomes) ?? NaN);
    let tail = 1;
    let mayTilt = this.residualDf >= LARGE_FIT && model.q <= 1;
    for (const { particles, nodes, below, above, enumerated } of STAGES) {
      if (!(tail < below && tail > above)) break;
      if (isBinary && model.q === 0 && sample.count <= enumerated) {
        tail = enumeratedTail(mixture.build(model, sample, this.centre), threshold);
        break;
      }
      const effects = Math.max(1, model.q);
      mixture.build(model, sample, spreadEffects(model.q, nodes * effects, random));
      mayTilt &&= suitsTilting(mixture);
      const tilted: number | null = mayTilt ? this.sampler.tail(mixture, threshold, random, exact) : null;
      mayTilt = tilted !== null;
      tail = tilted ?? this.particles.tail(mixture, threshold, particles * effects, random, exact);
      // Without effects, a later stage has no finer nodes to offer.
      if (mayTilt && model.q === 0) break;
    }
    return Math.min(1, isBinary ? Math.max(tail, this.probabilityOf(observed)) : tail);
  }

  /** The probability of these binary outcomes under the mixture that was built last. */
  private probabilityOf(outcomes: Float64Array): number {
    const { weights, laws, rows } = this.mixture;
    return weights.reduce(
      (sum, weight, node) =>
        sum + outcomes.reduce((all, y, row) => all * Math.abs(1 - y - laws[node * rows + row].mean), weight),
      0,
    );
  }

  /** Scales up each coordinate in which the null has less variance than the working covariance says. */
  private widen(sample: ProjectedRows, map: Float64Array, { p, unit }: Deletion, share: number): void {
    const { k, projected } = sample;
    this.mixture
      .build(this.model, sample, this.coarseGrid())
      .meanSquares()
      .forEach((squares, j) => {
        let wanted = 0;
        for (let row = 0; row < unit.rows; row++)
          wanted += share * dot(map, j * p, unit.matrix, unit.at + row * (p + 1), p) ** 2;
        if (wanted > squares && squares > 0)
          for (let at = j; at < projected.length; at += k) projected[at] *= Math.sqrt(wanted / squares);
      });
  }
}
