import { test } from "vitest";
import { LinkedFamily } from "../../src/families/linked-family.js";
import { Integral } from "../../src/models/glmm/integral.js";
import { hermiteGrid } from "../../src/numerics/hermite.js";
import { expectClose, random } from "../support/index.js";

// 3,000 rows take the product of probabilities far past the smallest double.
test.each([1, 10, 3000])("a binary cluster of %i rows has the likelihood that a fine sum gives", (rows) => {
  const { normal, uniform } = random(rows);
  const integral = new Integral(new LinkedFamily({ family: "binomial", link: "logit" }), 1);
  integral.resize(rows);
  for (let row = 0; row < rows; row++) {
    integral.eta[row] = 2 * normal();
    integral.y[row] = Number(uniform() < 1 / (1 + Math.exp(-integral.eta[row] - 0.5)));
    [integral.weights[row], integral.z[row]] = [1, 0.8];
  }
  const logs = Array.from({ length: 1601 }, (_, i) => {
    const u = i / 100 - 8;
    let sum = -(u * u + Math.log(2 * Math.PI)) / 2;
    for (let row = 0; row < rows; row++)
      sum -= Math.log1p(Math.exp((1 - 2 * integral.y[row]) * (integral.eta[row] + 0.8 * u)));
    return sum;
  });
  const highest = Math.max(...logs);
  integral.findMode();
  expectClose(
    integral.integrate(hermiteGrid(25, 1)),
    highest + Math.log(logs.reduce((sum, value) => sum + Math.exp(value - highest) / 100, 0)),
    1e-9,
  );
});
