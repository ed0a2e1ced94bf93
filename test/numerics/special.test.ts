// Expected values are from R: lgamma, digamma, pnorm, qnorm and pchisq.
import { test } from "vitest";
import { hermiteGrid } from "../../src/numerics/hermite.js";
import { chiSquareTail, digamma, logGamma, normalCdf, normalQuantile } from "../../src/numerics/special.js";
import { expectClose } from "../support/index.js";

test.each([
  [1e-8, 18.4206807381802, -100000000.577216],
  [0.5, 0.5723649429247, -1.96351002602142],
  [3.7, 1.42807232666539, 1.16715353936151],
  [11.9, 17.2584774505955, 2.43393353688254],
  [250, 1128.52377087299, 5.51945958453105],
  [10000000, 151180949.369474, 16.1180956009583],
])("logGamma and digamma of %d", (x, ...expected) => {
  expectClose([logGamma(x), digamma(x)], expected, 1e-12);
});

test.each([
  [-37, 5.72557122252458e-300],
  [-8, 6.22096057427178e-16],
  [-1.5, 0.0668072012688581],
  [-0.0001, 0.499960105772026],
  [2, 0.977249868051821],
])("normalCdf of %d", (z, expected) => {
  expectClose([normalCdf(z)], [expected], 1e-12);
});

test.each([
  [1e-200, -30.2055941795796],
  [1e-7, -5.19933758219282],
  [0.025, -1.95996398454005],
  [0.4, -0.2533471031358],
  [0.999, 3.09023230616781],
])("normalQuantile of %d", (probability, expected) => {
  expectClose([normalQuantile(probability)], [expected], 1e-12);
});

test.each([
  [1e-6, 1, 0.999202115572178],
  [3.84, 1, 0.0500435212487052],
  [900, 2, 3.69388306848726e-196],
  [30, 47, 0.974639858361132],
  [2100, 1800, 9.80446856353219e-7],
  [198000, 200000, 0.999242580078825],
  [204000, 200000, 1.65060613593628e-10],
])("chiSquareTail of %d on %d", (x, df, expected) => {
  expectClose([chiSquareTail(x, df)], [expected], 1e-9);
});

test.each([1, 2, 7, 41, 100])("%d Hermite nodes give the even moments of the normal law", (nodes) => {
  const { points, weights } = hermiteGrid(nodes, 1);
  for (let k = 0, moment = 1; k < Math.min(2 * nodes, 40); moment *= k + 1, k += 2)
    expectClose([weights.reduce((sum, weight, i) => sum + weight * points[i] ** k, 0)], [moment], 1e-10);
});
