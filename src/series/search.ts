import { medianOf } from "../numerics/order.js";
import { Deletion } from "./deletion.js";
import { Filter } from "./filter.js";
import type { SeriesFit } from "./fit.js";
import type { Limits } from "./limits.js";
import type { Series } from "./series.js";
import { learnSpread, type Residuals, type Spread } from "./spread.js";
import { EFFECT_SPREAD, ENOUGH_PAST, RETURN_TOLERANCE } from "./thresholds.js";
import { IGNORED, stateModel, type Filters } from "./variances.js";

/** By period: the shift that the rest of the series gives a spike or a step there, and its standard error. */
export interface Shifts {
  shift: Float64Array;
  error: Float64Array;
}

/** The spikes or the steps that have been taken out. */
interface Taken {
  /** By period, the shift that is subtracted from the values. */
  shifts: Map<number, number>;
  /** How often each was put back. */
  returns: Map<number, number>;
}

/** Updates by rank one grow dearer with their number, so after this many the filter is run afresh. */
const MOST_UPDATES = 48;
/** A fault at the very edge could go in and out for ever. */
const MOST_RETURNS = 2;
const MOST_ROUNDS = 12;

/** The extra noise of the periods that have no value, are unusual, or whose rows disagree far more than is usual. */
function doubtsOf({ isUnusual, errors }: Series, { y, scale, spread }: SeriesFit, limits: Limits): Float64Array {
  const unusual = ((EFFECT_SPREAD * scale.unit) / spread) ** 2;
  const usualError = errors ? medianOf(y.map((value, t) => (value === value ? limits.ownError(t) : NaN))) : 0;
  return y.map((value, t) => {
    const error = limits.ownError(t);
    const doubt = (isUnusual?.[t] ? unusual : 0) + (error > 2 * usualError ? error * error : 0);
    return value === value ? Math.min(doubt, IGNORED / 2) : IGNORED;
  });
}

/** Finds the spikes and steps of one series: takes out the most extreme, updates the rest, and goes on. */
export class Search {
  readonly spikes: Taken = { shifts: new Map(), returns: new Map() };
  readonly steps: Taken = { shifts: new Map(), returns: new Map() };
  /** These describe the series without what has been taken out, each fault being judged as if it alone were back. */
  ofSpikes!: Shifts;
  ofSteps!: Shifts;
  spread!: Spread;
  private deletion!: Deletion;
  /** By period: the noise that was added so that the filter heeds it less, or not at all. */
  private added!: Float64Array;
  /** The same before any fault is taken out. */
  private readonly doubts: Float64Array;

  constructor(
    private readonly series: Series,
    private readonly fit: SeriesFit,
    private readonly limits: Limits,
    private readonly filters: Filters,
  ) {
    this.doubts = doubtsOf(series, fit, limits);
    const isShort = fit.y.filter((y) => y === y).length < ENOUGH_PAST / 2;
    // What the medians have found starts outside, so that the first fit is not bent by it.
    fit.y.forEach((y, t) => {
      const shift = y - fit.tamed.smooth[t];
      if (Math.abs(shift) > limits.bound * (isShort ? Math.min(1, limits.borrowed) : 1))
        this.spikes.shifts.set(t, shift);
    });
    this.refit();
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const changes = this.alignSteps() || this.putBack() || this.takeOut();
      if (changes === 0) break;
      // A round that is full has made progress, and does not count: the number of faults has no cap.
      if (changes === MOST_UPDATES) round--;
      this.refit();
    }
  }

  /** The limit on a spike at a period, on one side. */
  spikeLimit(t: number, side: number): number {
    const { shift, error } = this.ofSpikes;
    const expected = this.expectedAt(t, shift[t]);
    return this.limits.at(t, expected, side, error[t] * spreadAt(this.spread, t, side));
  }

  /** The limit on a step at a period. It is measured against the level before it. */
  stepLimit(t: number, spread = withShorterTails(this.spread)): number {
    const { shift, error } = this.ofSteps;
    const side = Math.sign(shift[t]);
    const periods = Math.max(1, (this.ofSpikes.error[t] / error[t]) ** 2);
    const before = this.expectedAt(t, this.ofSpikes.shift[t]) - (this.steps.shifts.has(t) ? shift[t] : shift[t] / 2);
    return this.limits.at(t, before, side, error[t] * spreadAt(spread, t, side), periods);
  }

  /** What the other periods predict for one, with the steps in place. */
  expectedAt(t: number, shift = this.ofSpikes.shift[t]): number {
    const { y, tamed } = this.fit;
    return (y[t] === y[t] ? y[t] : tamed.smooth[t]) - shift;
  }

  /** The smoothed level from 0 at the start, with its steps and without its seasons. A shock is its variance times its score. */
  level(withSlope: boolean): Float64Array {
    const { stepScore } = this.deletion;
    const { variances } = this.fit;
    // A change of the slope moves all later levels, so its score is the sum of theirs.
    let later = stepScore.reduce((sum, score, t) => (t > 0 ? sum + score : 0), 0);
    let [level, slope] = [0, variances.slope.prior * later];
    return stepScore.map((score, t) => {
      if (t === 0) return 0;
      level += (this.steps.shifts.get(t) ?? variances.level * score) + (withSlope ? slope : 0);
      slope += variances.slope.step * (later -= score);
      return level;
    });
  }

  residualsOf({ shift, error }: Shifts): Residuals {
    const { y } = this.fit;
    const z = shift.map((value, t) => (this.doubts[t] > 0 ? NaN : value / error[t]));
    const isModerate = new Uint8Array(z.length);
    for (let t = 0; t < z.length; t++) isModerate[t] = Number(this.limits.isModerate(t, y[t] - shift[t], shift[t]));
    return { z, isModerate };
  }

  /** Runs the filter with the faults set aside. */
  private refit(): void {
    const { series, fit, spikes, steps } = this;
    const { y, tamed, variances, seasons, regressors } = fit;
    const added = (this.added = this.doubts.map((doubt, t) => (spikes.shifts.has(t) ? IGNORED : doubt)));
    let level = 0;
    const rest = y.map((value, t) => {
      level += steps.shifts.get(t) ?? 0;
      return (value === value ? value : tamed.smooth[t]) - (spikes.shifts.get(t) ?? 0) - level;
    });
    let filter: Filter;
    if (steps.shifts.size === 0 && !added.some(Boolean))
      filter = this.filters.of(variances, series.first, series.first + y.length);
    else {
      const model = stateModel(variances, seasons, y.length);
      added.forEach((variance, t) => (model.noise[t] += variance));
      for (const t of steps.shifts.keys()) model.levelSteps[t] += IGNORED;
      filter = new Filter(model);
    }
    this.deletion = new Deletion(filter, rest);
    for (const { values, priorVariance } of regressors) this.deletion.absorb(values, priorVariance);
    this.measure();
    for (const t of spikes.shifts.keys()) spikes.shifts.set(t, this.ofSpikes.shift[t]);
    for (const t of steps.shifts.keys()) steps.shifts.set(t, this.ofSteps.shift[t] || 0);
    this.spread = learnSpread(this.residualsOf(this.ofSpikes), seasons, this.limits);
  }

  /** The variance that was added to set a fault aside is part of its variance here, and is subtracted again. */
  private measure(): void {
    const { spikeScore, spikeInformation, stepScore, stepInformation } = this.deletion;
    const { added, spikes, steps } = this;
    const errorOf = (information: number, extra: number): number =>
      information > 0 ? Math.sqrt(Math.max(1 / information - extra, 1e-6)) : Infinity;
    this.ofSpikes = {
      shift: spikeScore.map((score, t) => score / spikeInformation[t] || 0),
      error: spikeInformation.map((information, t) => errorOf(information, added[t])),
    };
    this.ofSteps = {
      shift: stepScore.map((score, t) => (t === 0 ? NaN : score / stepInformation[t])),
      error: stepInformation.map((information, t) => errorOf(information, steps.shifts.has(t) ? IGNORED : 0)),
    };
    for (const [t, shift] of spikes.shifts) this.ofSpikes.shift[t] += shift;
    for (const [t, shift] of steps.shifts) this.ofSteps.shift[t] += shift;
  }

  private isSpike(t: number): boolean {
    const shift = this.ofSpikes.shift[t];
    return Math.abs(shift) > this.spikeLimit(t, Math.sign(shift));
  }

  private isStep(t: number): boolean {
    return Math.abs(this.ofSteps.shift[t]) > this.stepLimit(t);
  }

  /** A step whose first periods were taken out as spikes of its own size starts with them. Returns 1 if any moved. */
  private alignSteps(): number {
    const { spikes, steps } = this;
    let moved = 0;
    for (const [t, shift] of [...steps.shifts]) {
      const isPart = (at: number): boolean =>
        at > 1 && Math.abs((spikes.shifts.get(at) ?? 0) / shift - 1) < RETURN_TOLERANCE;
      let from = t;
      while (isPart(from - 1)) spikes.shifts.delete(--from);
      steps.shifts.delete(t);
      steps.shifts.set(from, shift);
      moved ||= Number(from < t);
    }
    return moved;
  }

  /** Puts back what no longer stands out. Returns how many. */
  private putBack(): number {
    const sound = [
      ...[...this.spikes.shifts.keys()].filter((t) => !this.isSpike(t)).map((t) => [this.spikes, t] as const),
      ...[...this.steps.shifts.keys()].filter((t) => !this.isStep(t)).map((t) => [this.steps, t] as const),
    ];
    for (const [{ shifts, returns }, t] of sound) {
      shifts.delete(t);
      returns.set(t, (returns.get(t) ?? 0) + 1);
    }
    return Math.min(sound.length, MOST_UPDATES - 1);
  }

  /** Takes out faults one at a time, the likeliest first. Returns how many. */
  private takeOut(): number {
    const found: [Taken, number, number][] = [];
    const isOut = new Uint8Array(this.added.length).map((_, t) => Number(this.added[t] >= IGNORED));
    const last = isOut.lastIndexOf(0);
    while (found.length < MOST_UPDATES) {
      let best: { taken: Taken; t: number; score: number } | undefined;
      const consider = (taken: Taken, { shift, error }: Shifts, t: number, passes: (t: number) => boolean): void => {
        const score = Math.abs(shift[t] / error[t]);
        if (!(score > this.limits.bound * this.spread.core * this.spread.multiples[t]) || score <= (best?.score ?? 0))
          return;
        const isFree = !taken.shifts.has(t) && (taken.returns.get(t) ?? 0) < MOST_RETURNS;
        if (isFree && !found.some(([kind, at]) => kind === taken && at === t) && passes(t)) best = { taken, t, score };
      };
      for (let t = 0, earlier = 0; t <= last; t++) {
        if (isOut[t]) continue;
        consider(this.spikes, this.ofSpikes, t, (at) => this.isSpike(at));
        // A step after one period, or at the last, is a spike.
        if (earlier++ > 1 && t < last) consider(this.steps, this.ofSteps, t, (at) => this.isStep(at));
      }
      if (!best) break;
      const { taken, t } = best;
      isOut[t] = Number(taken === this.spikes);
      found.push([taken, t, taken === this.spikes ? this.deletion.takeOutSpike(t) : this.deletion.takeOutStep(t)]);
      this.measure();
    }
    for (const [{ shifts }, t, shift] of found) shifts.set(t, shift);
    return found.length;
  }
}

export const spreadAt = ({ up, down, multiples }: Spread, t: number, side: number): number =>
  multiples[t] * (side > 0 ? up : down);

/** A step is a mean of several periods, which has about half their tails. */
const withShorterTails = (spread: Spread): Spread => ({
  ...spread,
  up: (spread.core + spread.up) / 2,
  down: (spread.core + spread.down) / 2,
});
