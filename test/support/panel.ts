import { random } from "./index.js";

/** Small unbalanced longitudinal data with three nested levels, gaps in time, weights and an offset, in random order. */
export function panel(seed: number, clusters = 14, rho = 0.5) {
  const { normal, uniform, integer, shuffled } = random(seed);
  const rows = [];
  for (let g = 0; g < clusters; g++) {
    const [level, slope, u] = [normal(), 0.4 * normal(), normal()];
    let [t, error] = [0, normal()];
    for (let a = 0, classes = integer(1, 2); a < classes; a++) {
      const middle = 0.8 * normal();
      for (let b = 0, pupils = integer(1, 2); b < pupils; b++) {
        const inner = 0.8 * normal();
        for (let i = 0, size = integer(1, 4); i < size; i++) {
          const gap = integer(1, 2);
          t += gap;
          error = rho ** gap * error + Math.sqrt(1 - rho ** (2 * gap)) * normal();
          const [x, w, o] = [normal(), 0.5 + 2 * uniform(), uniform()];
          const y = 3 + x + u + 0.2 * t + o + level + (slope * t) / 2 + middle + inner + error;
          rows.push({ g: `g${g}`, a: `a${a}`, b: `b${b}`, side: `s${integer(0, 2)}`, t, x, u, w, o, y, xt: x * t });
        }
      }
    }
  }
  return shuffled(rows);
}

/** Up to four visits a cluster, with unequal variances and correlations. */
export function visits(seed: number, clusters = 40) {
  const { normal, uniform, shuffled } = random(seed);
  const rows = [];
  for (let g = 0; g < clusters; g++) {
    const [first, second, u] = [normal(), normal(), normal()];
    for (let t = 1; t <= 4; t++) {
      const x = normal();
      const y = x + u + 0.2 * t + first + (t - 2) * 0.6 * second + 0.5 * Math.sqrt(t) * normal();
      if (uniform() < 0.85) rows.push({ g: `g${g}`, side: `s${t % 2}`, t, x, u, w: 0.5 + uniform(), o: 0, y });
    }
  }
  return shuffled(rows);
}
