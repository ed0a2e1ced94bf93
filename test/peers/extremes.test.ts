// The audit of large data only counts the scores that cannot be among the highest. Sorting them all must give the same.
import { expect, test } from "vitest";
import { compressed } from "../../src/peers/columns.js";
import { ExtremesBuilder, mergeExtremes, type Extremes } from "../../src/peers/extremes.js";
import { influencePass } from "../../src/peers/influence-pass.js";
import { valueFloors, valuePass } from "../../src/peers/value-pass.js";
import { fold } from "../../src/dataset/dataset.js";
import { deletionSetupOf } from "../../src/deletion/setup.js";
import { compressColumn } from "../../src/numerics/simd/ranges.js";
import { fitModel } from "../../src/models/fit-model.js";
import { joinStaged } from "../../src/dataset/input.js";
import { prepareDataset } from "../../src/dataset/prepare.js";
import { Stager } from "../../src/dataset/stage.js";
import { objectFrame } from "../../src/data/objects.js";
import { memoryRuntime } from "../../src/execution/runtime.js";
import { makePlan } from "../../src/terms/plan.js";
import { random } from "../support/index.js";

test.each([1, 2, 3])(
  "pieces that use each other's floors keep the highest scores, and of ties the first (%i)",
  (seed) => {
    const { normal, integer } = random(seed);
    const scores = Array.from({ length: 9000 }, () => Math.round(40 * normal()));
    let merged: Extremes | undefined;
    for (let from = 0, to; from < scores.length; from = to) {
      to = Math.min(scores.length, from + integer(1, 1500));
      const builder = new ExtremesBuilder(scores.length, merged?.floor);
      for (let i = from; i < to; i++) {
        builder.add(scores[i]);
        builder.endCluster(i);
      }
      merged = merged ? mergeExtremes(merged, builder.finish()) : builder.finish();
    }
    const expected = [...scores.keys()].sort((a, b) => scores[b] - scores[a]).slice(0, merged!.room);
    expect([merged!.count, [...merged!.owners]]).toEqual([9000, expected]);
    expect([...merged!.scores]).toEqual(expected.map((i) => scores[i]));
  },
);

test("the kernel's asinh is the engine's", () => {
  const { normal } = random(4);
  const values = Float64Array.from({ length: 20_001 }, () => normal() * 10 ** (20 * normal()));
  values.set([0, NaN, Infinity, -Infinity, 1e200]);
  const out = new Float64Array(values.length);
  compressColumn(values, 3, out);
  expect([...out.subarray(0, 5)]).toEqual([0, NaN, NaN, NaN, NaN]);
  expect(out.filter((value, i) => i > 4 && !(Math.abs(value - compressed(values[i] / 3)) < 1e-13))).toHaveLength(0);
});

test.each(["y ~ x + (1 | g)", "y ~ x + (x | g)", "y ~ x + t | g + week"])(
  "floors change no extreme of %s",
  async (formula) => {
    const { normal, integer } = random(5);
    const heavy = () => normal() / Math.abs(normal()) ** 0.3;
    const rows = Array.from({ length: 6000 }, (_, g) =>
      Array.from({ length: integer(2, 6) }, (_, t) => ({
        g,
        t,
        week: integer(1, 9),
        x: heavy(),
        y: Math.sin(g) + heavy(),
      })),
    ).flat();
    const [plan, runtime] = [makePlan({ formula }), memoryRuntime(new AbortController().signal)];
    const stager = new Stager(plan, runtime.store, "rows", 0);
    stager.push(objectFrame(rows, plan.requests, "rows", 0));
    const fitted = await fitModel(await prepareDataset(plan, joinStaged(plan, [stager.finish()]), runtime, []), {});
    const { data } = fitted;
    const justUnder = (floor: number) => floor - 1e-12;

    const none = new Float64Array(0);
    const overview = { clusters: 6000, impossible: none, gross: none, aside: none };
    const request = { setup: deletionSetupOf(fitted, {}), overview, unseen: none, withRows: true };
    const all = await fold(data, influencePass, request);
    const floors = [all.influence.floor, all.rows.floor].map(justUnder);
    expect(floors[0]).toBeGreaterThan(0);
    const screened = await fold(data, influencePass, { ...request, floors });
    for (const test of ["influence", "rows"] as const)
      expect([screened[test].count, screened[test].owners]).toEqual([all[test].count, all[test].owners]);

    const column = { name: "", isResponse: false, unit: 1, spread: 1, step: 0, isBinary: false, typical: 0 };
    const ofValues = { overview, columns: [0, 1].map((variable) => ({ ...column, variable })), usualRepeats: 0.01 };
    const values = await fold(data, valuePass, ofValues);
    const lowered = { columns: valueFloors(values).columns.map((some) => some.map(justUnder)), repeats: -Infinity };
    expect(await fold(data, valuePass, { ...ofValues, floors: lowered })).toEqual(values);
  },
);
