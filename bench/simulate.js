// Seeded data of every family, clean or with planted clusters. The tests use it too, at smaller sizes.
import { tableFromArrays } from "apache-arrow";

export function generator(seed) {
  let state = Math.imul(seed + 1, 0x632be5ab);
  const uniform = () => {
    let z = (state = (state + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x21f0aaad);
    z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
    return (((z ^ (z >>> 15)) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  /** Of mean 1 and shape 2. */
  const gamma = () => -Math.log(uniform() * uniform()) / 2;
  const poisson = (mean) => {
    let count = 0;
    for (let time = -Math.log(uniform()); time < mean; time -= Math.log(uniform())) count++;
    return count;
  };
  return { uniform, normal, gamma, poisson };
}

/** Each family's intercept, its draw from a linear predictor, and how far a planted cluster's predictor is moved. */
const FAMILIES = {
  gaussian: { base: 0, shift: 8, draw: (eta, { normal }) => eta + normal() },
  binomial: { base: -2.75, shift: 7, draw: (eta, { uniform }) => Number(uniform() < 1 / (1 + Math.exp(-eta))) },
  poisson: { base: -1.2, shift: 5, draw: (eta, { poisson }) => poisson(Math.exp(eta)) },
  gamma: { base: 1, shift: 5, draw: (eta, { gamma }) => Math.exp(eta) * gamma() },
};

const GLM = { formula: "y ~ x + u", cluster: "g" };
const ROWS = { formula: "y ~ x + u" };
const MIXED = { formula: "y ~ x + u + (1 | g)" };
const GEE = { ...GLM, method: "gee", correlation: "exchangeable" };

/** `effect` is the deviation of a cluster's normal effect, which `lag` lets drift; `isOverdispersed` adds a gamma factor to each row. */
export const DESIGNS = {
  "gaussian, mixed": { family: "gaussian", effect: 0.7, options: MIXED },
  "gaussian, GEE": { family: "gaussian", effect: 0.7, options: GEE },
  "binary rows": { family: "binomial", isByRow: true, options: ROWS },
  "binary, GLM": { family: "binomial", options: GLM },
  "binary, mixed": { family: "binomial", effect: 0.7, options: MIXED },
  "binary, GEE": { family: "binomial", effect: 0.7, options: GEE },
  "count rows": { family: "poisson", isByRow: true, options: ROWS },
  "counts, GLM": { family: "poisson", options: GLM },
  "counts, mixed": { family: "poisson", effect: 0.5, options: MIXED },
  "counts, mixed, planted slopes": { family: "poisson", effect: 0.5, plantedSlope: 2, options: MIXED },
  "counts, GEE": { family: "poisson", effect: 0.5, options: GEE },
  "overdispersed counts, GEE": { family: "poisson", effect: 0.5, isOverdispersed: true, options: GEE },
  "drifting counts, AR(1) GEE": {
    family: "poisson",
    effect: 0.5,
    lag: 0.7,
    options: { ...GEE, correlation: "ar1", time: "t" },
  },
  "gamma rows": { family: "gamma", isByRow: true, options: { ...ROWS, link: "log" } },
  "gamma, GLM": { family: "gamma", options: { ...GLM, link: "log" } },
  "gamma, mixed": { family: "gamma", effect: 0.5, options: { ...MIXED, link: "log" } },
  "gamma, GEE": { family: "gamma", effect: 0.5, options: { ...GEE, link: "log" } },
};

/**
 * Clusters of 1 to 10 rows, or ten times as many single rows. The first `planted` units are shifted, and if they
 * are clusters have 20 rows. Returns the data, the options of its check, and a test for a planted unit's record.
 */
export function simulate(name, { seed, clusters, planted = 0 }) {
  const { family, effect = 0, lag = 1, isByRow, isOverdispersed, plantedSlope, options } = DESIGNS[name];
  const { base, shift, draw } = FAMILIES[family];
  const random = generator(seed);
  const columns = { g: [], t: [], x: [], u: [], y: [] };
  for (let g = 1; g <= clusters * (isByRow ? 10 : 1); g++) {
    const size = isByRow ? 1 : g <= planted ? 20 : 1 + Math.floor(10 * random.uniform());
    const u = random.normal();
    for (
      let t = 0, level = random.normal();
      t < size;
      t++, level = lag * level + Math.sqrt(1 - lag * lag) * random.normal()
    ) {
      const x = random.normal();
      const eta =
        base +
        0.5 * x +
        0.3 * u +
        (g <= planted ? (plantedSlope ? plantedSlope * (x + 1) : shift) : effect * level) +
        (isOverdispersed ? Math.log(random.gamma()) : 0);
      Object.entries({ g, t, x, u, y: draw(eta, random) }).forEach(([column, value]) => columns[column].push(value));
    }
  }
  const data = tableFromArrays(
    Object.fromEntries(Object.entries(columns).map(([column, values]) => [column, Float64Array.from(values)])),
  );
  return { data, options: { family, ...options }, isPlanted: ({ id }) => Number(id) <= planted };
}
