// The filter and its updates against dense matrices, brute-force deletion, and R.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { determinant, inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { Deletion } from "../../src/series/deletion.js";
import { Filter, type StateModel } from "../../src/series/filter.js";
import { fitSeries } from "../../src/series/fit.js";
import { influenceIn } from "../../src/series/influence.js";
import { calendarSeasons, plainSeasons } from "../../src/series/seasons.js";
import { Filters, stateModel } from "../../src/series/variances.js";
import { expectClose, random, ROOT } from "../support/index.js";

const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);

/** Two rhythms, one of which lies between its effects, with a slope, uneven noise and uneven steps. */
function randomModel(seed: number, periods: number): StateModel {
  const { uniform } = random(seed);
  const [week] = calendarSeasons(Float64Array.from(upTo(periods)), 1);
  const places = upTo(periods).map((t) => (t * 0.37) % 3);
  const curve = {
    effects: 3,
    first: Int32Array.from(places, (place, t) => (t % 11 === 5 ? -1 : Math.floor(place))),
    second: Int32Array.from(places, (place) => Math.ceil(place) % 3),
    weight: Float64Array.from(places, (place) => place % 1),
  };
  return {
    noise: Float64Array.from(upTo(periods), () => 0.2 + uniform()),
    levelSteps: Float64Array.from(upTo(periods), (t) => (t === 0 ? 50 : 0.3 * uniform())),
    slope: { prior: uniform(), step: 0.01 * uniform() },
    rhythms: [week, curve].map((rhythm) => ({ rhythm, prior: 5 * uniform(), step: 0.05 * uniform() })),
  };
}

/** The covariance of the values, straight from the model's definition. */
function covarianceOf({ noise, levelSteps, slope, rhythms }: StateModel) {
  const entry = (s: number, t: number) => {
    const earlier = Math.min(s, t);
    let sum = (s === t ? noise[t] : 0) + slope.prior * s * t;
    for (let k = 0; k <= earlier; k++) sum += levelSteps[k] + (k > 0 ? slope.step * (s - k) * (t - k) : 0);
    for (const { rhythm, prior, step } of rhythms) {
      const loading = (at: number, effect: number) =>
        rhythm.first[at] < 0
          ? 0
          : (rhythm.first[at] === effect ? 1 - rhythm.weight[at] : 0) +
            (rhythm.second[at] === effect ? rhythm.weight[at] : 0);
      for (const effect of upTo(rhythm.effects))
        sum += loading(s, effect) * loading(t, effect) * (prior + step * earlier);
    }
    return sum;
  };
  return new Matrix(upTo(noise.length).map((s) => upTo(noise.length).map((t) => entry(s, t))));
}

/** Generalised least squares of y on some columns: the last one's estimate and its variance. */
function lastEstimate(V: Matrix, y: number[], columns: number[][]) {
  const X = new Matrix(columns).transpose();
  const weighted = X.transpose().mmul(inverse(V));
  const covariance = inverse(weighted.mmul(X));
  const last = columns.length - 1;
  return [covariance.mmul(weighted).mmul(Matrix.columnVector(y)).get(last, 0), covariance.get(last, last)];
}

describe.each([1, 2, 3])("a random model, seed %d", (seed) => {
  const T = 30;
  const { normal } = random(seed);
  const [model, y, x] = [randomModel(seed, T), upTo(T).map(() => 3 * normal()), upTo(T).map(normal)];
  const V = covarianceOf(model);
  const spike = (at: number) => upTo(T).map((t) => Number(t === at));
  const step = (at: number) => upTo(T).map((t) => Number(t >= at));
  const deletion = () => new Deletion(new Filter(model), Float64Array.from(y));

  test("the filter applies the inverse of the dense covariance, and has its determinant", () => {
    const filter = new Filter(model);
    expectClose([...filter.solve(Float64Array.from(y))], inverse(V).mmul(Matrix.columnVector(y)).getColumn(0), 1e-8);
    expect(filter.logDeterminant).toBeCloseTo(Math.log(determinant(V)), 8);
  });

  test("a spike's shift is the error of predicting the period from a series without it", () => {
    const { spikeScore, spikeInformation } = deletion();
    for (const t of upTo(T)) {
      const rest = upTo(T).filter((other) => other !== t);
      const weights = V.selection([t], rest).mmul(inverse(V.selection(rest, rest)));
      const predicted = weights.mmul(Matrix.columnVector(rest.map((other) => y[other]))).get(0, 0);
      const variance = V.get(t, t) - weights.mmul(V.selection(rest, [t])).get(0, 0);
      expectClose([spikeScore[t] / spikeInformation[t], 1 / spikeInformation[t]], [y[t] - predicted, variance], 1e-7);
    }
  });

  test("after a regressor, a spike and a step are taken out, every other is as a fresh fit gives it", () => {
    const updated = deletion();
    updated.absorb(Float64Array.from(x), 2);
    updated.takeOutSpike(7);
    const shift = updated.takeOutStep(20);
    const widened = Matrix.add(V, Matrix.columnVector(x).mmul(Matrix.rowVector(x)).mul(2));
    expect(shift).toBeCloseTo(lastEstimate(widened, y, [spike(7), step(20)])[0], 7);
    const { spikeScore, spikeInformation, stepScore, stepInformation } = updated;
    for (const t of upTo(T).filter((other) => other !== 7 && other !== 20)) {
      const fresh = (column: number[]) => lastEstimate(widened, y, [spike(7), step(20), column]);
      expectClose([spikeScore[t] / spikeInformation[t], 1 / spikeInformation[t]], fresh(spike(t)), 1e-6);
      expectClose([stepScore[t] / stepInformation[t], 1 / stepInformation[t]], fresh(step(t)), 1e-6);
    }
  });
});

test("Cook's distance of a period is that of a dense refit without it", () => {
  const { normal } = random(4);
  const times = Float64Array.from(upTo(42));
  const values = times.map((t) => 100 * Math.exp(0.3 * Math.sin(t % 7) + 0.05 * normal()) * (t === 20 ? 3 : 1));
  const fit = fitSeries({ first: 0, values, covariates: [] }, new Filters(calendarSeasons(times, 1)));
  const model = stateModel(fit.variances, fit.seasons, 42);
  const [V, y, all] = [covarianceOf(model), [...fit.y], upTo(42)];
  const signal = Matrix.sub(V, Matrix.diag([...model.noise]));
  const smoother = (kept: number[]) => signal.selection(all, kept).mmul(inverse(V.selection(kept, kept)));
  const curve = (kept: number[]) =>
    smoother(kept)
      .mmul(Matrix.columnVector(kept.map((t) => y[t])))
      .getColumn(0);
  const [full, without] = [curve(all), curve(all.filter((t) => t !== 20))];
  const cook = all.reduce((sum, t) => sum + (full[t] - without[t]) ** 2 / model.noise[t], 0) / smoother(all).trace();
  expectClose(
    influenceIn(fit, Float64Array.from(without), 1)(20, values.subarray(20, 21)),
    { cook, leverage: smoother(all).get(20, 20) },
    1e-5,
  );
});

describe("R's StructTS and KalmanSmooth", () => {
  const { level, trend, weekly } = JSON.parse(readFileSync(join(ROOT, "test/fixtures/series/kalman.json"), "utf8"));
  function smoothed(y: (number | null)[], noise: number, levelStep: number, rest: Partial<StateModel>) {
    const model = {
      noise: Float64Array.from(y, (value) => (value === null ? 1e12 : noise)),
      levelSteps: Float64Array.from(y, (_, t) => (t === 0 ? 1e4 : levelStep)),
      ...{ slope: { prior: 0, step: 0 }, rhythms: [], ...rest },
    };
    const u = new Filter(model).solve(Float64Array.from(y, (value) => value ?? 0));
    return y.map((value, t) => (value ?? 0) - model.noise[t] * u[t]);
  }

  test("smooth a wandering level alike", () => {
    expectClose(smoothed(level.y, level.variances[1], level.variances[0], {}), level.smoothed, 1e-7);
  });

  test("smooth a wandering slope alike", () => {
    const [ofLevel, step, noise] = trend.variances;
    expectClose(smoothed(trend.y, noise, ofLevel, { slope: { prior: 1e4, step } }), trend.smoothed, 1e-7);
  });

  test("smooth a wandering week with gaps alike", () => {
    const rhythm = plainSeasons(Float64Array.from(upTo(weekly.y.length))).find(({ effects }) => effects === 7)!;
    expectClose(smoothed(weekly.y, 1, 0.09, { rhythms: [{ rhythm, prior: 9, step: 0.01 }] }), weekly.smoothed, 1e-6);
  });

  test("the level's share of the variance is one of the two candidates around R's estimate", () => {
    const { variances } = fitSeries({ first: 0, values: Float64Array.from(level.y), covariates: [] }, new Filters([]));
    const share = level.variances[0] / (level.variances[0] + level.variances[1]);
    expect([share > 0.02, share < 0.1]).toEqual([true, true]);
    expect([0.02, 0.1]).toContain(variances.level);
    expect(variances.slope).toEqual({ prior: 0, step: 0 });
  });
});
