// The partial linear model by the book: θ is β and then the curve's value at each distinct time, with dense matrices.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inverse, Matrix, solve } from "ml-matrix";
import { covarianceFrom } from "./brute-force.js";
import { random, ROOT } from "./index.js";

/** Simulated data with R's fits of it, from answers.R. */
export const CURVES = JSON.parse(readFileSync(join(ROOT, "test/fixtures/curves/answers.json"), "utf8"));

/** K = QR⁻¹Qᵀ: Green and Silverman (1994), equation 2.3. */
function smoothingMatrix(times: number[]) {
  const inner = times.length - 2;
  const [q, r] = [Matrix.zeros(times.length, inner), Matrix.zeros(inner, inner)];
  for (let j = 0; j < inner; j++) {
    const [a, b] = [times[j + 1] - times[j], times[j + 2] - times[j + 1]];
    q.set(j, j, 1 / a)
      .set(j + 1, j, -1 / a - 1 / b)
      .set(j + 2, j, 1 / b);
    r.set(j, j, (a + b) / 3);
    if (j + 1 < inner) r.set(j, j + 1, b / 6).set(j + 1, j, b / 6);
  }
  return q.mmul(solve(r, q.transpose()));
}

/** `y ~ x + u + s(t)` at the summary's variances and λ; `y ~ x + u` if it has no curve. */
export function penalised(rows: any[], summary: any, weighted = false) {
  const times: number[] = summary.curve ? [...new Set(rows.map(({ t }) => t))].sort((a, b) => a - b) : [];
  const z = new Matrix(rows.map(({ x, u, t }) => [x, u, ...(summary.curve ? times.map((at) => +(at === t)) : [1])]));
  const y = Matrix.columnVector(rows.map((row) => row.y));
  const between = covarianceFrom(summary, weighted);
  const v = new Matrix(rows.map((a) => rows.map((b) => (a.g === b.g ? between(a, b) : 0))));
  const penalty = Matrix.zeros(z.columns, z.columns);
  if (summary.curve) penalty.setSubMatrix(smoothingMatrix(times).mul(summary.lambda), 2, 2);
  const precision = inverse(v);

  function fit(weight = precision, response = y, design = z) {
    const solved = design.transpose().mmul(weight);
    const information = solved
      .mmul(design)
      .add(Matrix.zeros(design.columns, design.columns).setSubMatrix(penalty, 0, 0));
    return { information, estimate: solve(information, solved.mmul(response)) };
  }
  function without(unit: number[]) {
    const rest = rows.map((_, i) => i).filter((i) => !unit.includes(i));
    const kept = (matrix: Matrix) => new Matrix(rest.map((i) => matrix.getRow(i)));
    return fit(inverse(v.selection(rest, rest)), kept(y), kept(z));
  }
  return { times, z, y, v, precision, fit, without, ...fit() };
}

/** The rows of each unit, by its id. */
export function unitsOf(rows: any[], unit: string) {
  const units = new Map<string, number[]>();
  rows.forEach(({ g }, i) => {
    const id = String(unit === "row" ? i + 1 : g);
    units.set(id, [...(units.get(id) ?? []), i]);
  });
  return units;
}

/** Visits at uneven times about a wave, with a random intercept, in random order. */
export function wavy(seed: number, { clusters = 9, times = [0, 1, 2, 4, 5, 7], height = 2, deviation = 1 } = {}) {
  const { normal, uniform, shuffled } = random(seed);
  return shuffled(
    Array.from({ length: clusters }, (_, g) => {
      const [level, u] = [deviation * normal(), normal()];
      return times.map((t) => {
        const x = normal();
        return { g, t, x, u, w: 0.5 + uniform(), y: x + u + 0.3 * t + height * Math.sin(t) + level + normal() };
      });
    }).flat(),
  );
}
