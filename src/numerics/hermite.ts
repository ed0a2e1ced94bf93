import { symmetricEigen } from "./eigen.js";

/** Points of q coordinates each, with weights that add up to 1. */
export interface Grid {
  points: Float64Array;
  weights: Float64Array;
}

const known = new Map<string, Grid>();

/** The Gauss-Hermite rule for q independent standard normal variables, with `nodes` in each. */
export function hermiteGrid(nodes: number, q: number): Grid {
  const found = known.get(`${nodes},${q}`);
  if (found) return found;
  const [jacobi, roots] = [new Float64Array(nodes * nodes), new Float64Array(nodes)];
  for (let i = 1; i < nodes; i++) jacobi[i * nodes + i - 1] = Math.sqrt(i);
  symmetricEigen(jacobi, nodes, roots);
  // A weight is 1 / Σ pⱼ(x)² over the orthonormal polynomials, which keeps the tiny ones accurate.
  const masses = roots.sort().map((x) => {
    let [before, value, sum] = [0, 1, 1];
    for (let j = 1; j < nodes; j++) {
      [before, value] = [value, (x * value - Math.sqrt(j - 1) * before) / Math.sqrt(j)];
      sum += value * value;
    }
    return 1 / sum;
  });
  const grid = { points: new Float64Array(nodes ** q * q), weights: new Float64Array(nodes ** q).fill(1) };
  for (let point = 0; point < nodes ** q; point++)
    for (let j = 0, rest = point; j < q; j++, rest = Math.floor(rest / nodes)) {
      grid.points[point * q + j] = roots[rest % nodes];
      grid.weights[point] *= masses[rest % nodes];
    }
  known.set(`${nodes},${q}`, grid);
  return grid;
}
