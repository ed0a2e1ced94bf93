// The simulated outcomes of fixtures/generalised, and generalised models by the book, with dense matrices.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inverse, Matrix, solve } from "ml-matrix";
import { quadratic } from "./brute-force.js";
import { random, ROOT } from "./index.js";

const read = (name: string) => readFileSync(join(ROOT, "test/fixtures/generalised", name), "utf8");
const [header, ...cells] = read("data.csv")
  .trim()
  .split("\n")
  .map((line) => line.split(","));

export const ROWS: any[] = cells.map((line) =>
  Object.fromEntries(header.map((name, j) => [name, Number.isNaN(Number(line[j])) ? line[j] : Number(line[j])])),
);

/** R's fits, from answers.R, as [name, options, summary]. */
export const answersFor = (model: string): [string, any, any][] =>
  JSON.parse(read("answers.json"))[model].map(({ options, summary }: any) => [
    Object.values(options).join(", "),
    options,
    summary,
  ]);

export const expit = (x: number) => 1 / (1 + Math.exp(-x));
export const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

/** The family's variance, and the mean under a logit or log link. */
export const BY_THE_BOOK = {
  binomial: { link: "logit", response: "yes", mean: expit, variance: (mean: number) => mean * (1 - mean) },
  poisson: { link: "log", response: "count", mean: Math.exp, variance: (mean: number) => mean },
  gamma: { link: "log", response: "amount", mean: Math.exp, variance: (mean: number) => mean * mean },
};

/** DᵀV⁻¹D and DᵀV⁻¹(y - μ) for `response ~ x + u + offset(o)` with weights `w`, at the estimates of a summary. */
export function estimatingEquations(rows: any[], family: string, { coefficients, dispersion, correlation }: any) {
  const { response, mean, variance } = BY_THE_BOOK[family];
  const between = (a: any, b: any) => {
    if (correlation?.structure === "unstructured") return correlation.covariance[a.t - 1][b.t - 1];
    if (correlation?.structure === "ar1") return dispersion * correlation.rho ** Math.abs(a.t - b.t);
    return dispersion * (a === b ? 1 : (correlation?.rho ?? 0));
  };
  const [information, score] = [Matrix.zeros(3, 3), Matrix.zeros(3, 1)];
  const residuals = new Map<any, number>();
  for (const key of new Set(rows.map(({ g }) => g))) {
    const cluster = rows.filter(({ g }) => g === key);
    const means = cluster.map(({ x, u, o }) =>
      mean(coefficients["(Intercept)"] + coefficients.x * x + coefficients.u * u + o),
    );
    const slopes = means.map((value) => (family === "binomial" ? variance(value) : value));
    const deviations = cluster.map(({ w }, i) => Math.sqrt(variance(means[i]) / w));
    const errors = cluster.map((row, i) => row[response] - means[i]);
    const d = new Matrix(cluster.map(({ x, u }, i) => [slopes[i], slopes[i] * x, slopes[i] * u]));
    const v = new Matrix(cluster.map((a, i) => cluster.map((b, j) => deviations[i] * between(a, b) * deviations[j])));
    const solved = solve(v, d).transpose();
    information.add(solved.mmul(d));
    score.add(solved.mmul(Matrix.columnVector(errors)));
    cluster.forEach((row, i) => residuals.set(row, errors[i] / deviations[i]));
  }
  return { information, score, residuals };
}

/** The record of one Newton step from the full fit, given the information and score of what is left. */
export function oneStep(full: Matrix, rest: { information: Matrix; score: Matrix }, names: string[]) {
  const shift = solve(rest.information, rest.score).neg();
  return {
    cook: quadratic(shift, full) / names.length,
    leverage: inverse(full).mmul(Matrix.sub(full, rest.information)).trace(),
    dfbeta: Object.fromEntries(names.map((name, j) => [name, shift.get(j, 0)])),
  };
}

/** Cook's distance between two fits. */
export function distance(information: Matrix, full: any, without: any) {
  const shift = Object.keys(full.coefficients).map((name) => full.coefficients[name] - without.coefficients[name]);
  return quadratic(Matrix.columnVector(shift), information) / shift.length;
}

/** Clusters with a normal intercept and slope. Gamma outcomes have shape 3; counts of mean over 500 are rounded normals. */
export function simulated(
  seed: number,
  family: string,
  { clusters = 40, size = 6, level = 0, effect = 0.5, deviation = 0, slope = 0 } = {},
) {
  const { normal, uniform } = random(seed);
  const draw = (eta: number) => {
    const mean = Math.exp(eta);
    if (family === "binomial") return Number(uniform() < expit(eta));
    if (family === "gamma") return (-mean * Math.log(uniform() * uniform() * uniform())) / 3;
    if (mean > 500) return Math.round(mean + Math.sqrt(mean) * normal());
    let count = 0;
    for (let time = -Math.log(uniform()); time < mean; time -= Math.log(uniform())) count++;
    return count;
  };
  return Array.from({ length: clusters }, (_, g) => {
    const [own, tilt] = [level + deviation * normal(), effect + slope * normal()];
    return Array.from({ length: size }, (_, t) => ((x) => ({ g, t, x, y: draw(own + tilt * x) }))(normal()));
  }).flat();
}
