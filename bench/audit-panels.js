// Simulated panels for the audit, with the faults of a warehouse. The tests and the benchmark share them.
import { Random } from "../dist/src/numerics/random.js";

const student = (random, df) => random.normal() / Math.sqrt((2 * random.gamma(df / 2)) / df);
const expit = (x) => 1 / (1 + Math.exp(-x));
const normalErrors = (random) => () => random.normal();

/** Each gives the options of its audit, and for one cluster the function that draws a row's response. */
export const PANELS = {
  normal: { options: { formula: "y ~ x + t + (1 | g)" }, cluster: (random) => linear(random, normalErrors(random)) },
  "normal, pooled": {
    options: { formula: "y ~ x + t", cluster: "g" },
    cluster: (random) => linear(random, normalErrors(random), 0),
  },
  "normal, random slopes": {
    options: { formula: "y ~ x + t + (t | g)" },
    cluster(random) {
      const [draw, slope] = [linear(random, normalErrors(random)), 0.3 * random.normal()];
      return (x, t) => draw(x, t) + slope * t;
    },
  },
  "t(4) noise": {
    options: { formula: "y ~ x + t + (1 | g)" },
    cluster: (random) => linear(random, () => student(random, 4)),
  },
  "unequal spreads": {
    options: { formula: "y ~ x + t + (1 | g)" },
    cluster(random) {
      const spread = Math.exp(0.5 * random.normal());
      return linear(random, () => spread * random.normal());
    },
  },
  counts: { options: { formula: "y ~ x + (1 | g)", family: "poisson" }, cluster: (random) => counts(random, () => 1) },
  "overdispersed counts": {
    options: { formula: "y ~ x", family: "poisson", cluster: "g" },
    cluster: (random) => counts(random, () => random.gamma(3) / 3),
  },
  binary: {
    options: { formula: "y ~ x + (1 | g)", family: "binomial" },
    cluster(random) {
      const level = 0.7 * random.normal();
      return (x) => Number(random.uniform() < expit(-3 + 0.5 * x + level));
    },
  },
  gamma: {
    options: { formula: "y ~ x + (1 | g)", family: "gamma", link: "log" },
    cluster(random) {
      const level = 0.4 * random.normal();
      return (x) => (Math.exp(2 + 0.2 * x + level) * random.gamma(8)) / 8;
    },
  },
};

function linear(random, error, between = 1.5) {
  const level = between * random.normal();
  return (x, t) => 20 + 2 * x + 0.3 * t + level + error();
}

function counts(random, extra) {
  const level = 0.5 * random.normal();
  return (x) => random.poisson(Math.exp(1 + 0.2 * x + level) * extra());
}

/** Rows of `clusters` clusters, each seen in most of `periods` periods. */
export function auditPanel(name, { seed, clusters, periods = 12 }) {
  const random = new Random(seed, name);
  const rows = [];
  for (let c = 0; c < clusters; c++) {
    const draw = PANELS[name].cluster(random);
    for (let t = 1; t <= periods; t++) {
      const x = 5 + random.normal();
      if (c < 10 || random.uniform() < 0.85) rows.push({ g: `c${c}`, t, x, y: draw(x, t) });
    }
  }
  return { rows, options: { ...PANELS[name].options, time: "t" } };
}

/** Stands in for a zero, which no factor would spoil. */
const TYPICAL_COUNT = 7;
const inCluster = (row) => row.g === "c3";
const inPeriod = (row) => row.t === 7;
const changed = (test, change) => (rows, factor) =>
  rows.map((row) => (test(row) ? { ...row, ...change(row, factor), spoilt: true } : row));
const times = (column) => (row, factor) => ({ [column]: row[column] * factor });
const copied = (test) => (rows) => [...rows, ...rows.filter(test).map((row) => ({ ...row, spoilt: true }))];

/** Each fault spoils the cluster c3 or the period 7, and marks the rows that it spoils or adds. */
export const FAULTS = {
  scaled: { id: "c3", pattern: "scaled", plant: changed(inCluster, times("y")) },
  step: { id: "c3", pattern: "step", plant: changed((row) => inCluster(row) && row.t > 6, times("y")) },
  spike: {
    id: "c3",
    pattern: "spike",
    plant: changed(
      (row) => inCluster(row) && row.t === 5,
      (row, factor) => ({ y: (row.y || TYPICAL_COUNT) * factor }),
    ),
  },
  fill: {
    id: "c3",
    pattern: "fill",
    plant: changed(
      (row) => inCluster(row) && row.t === 5,
      () => ({ y: 9999 }),
    ),
  },
  covariate: { id: "c3", pattern: "covariate", plant: changed((row) => inCluster(row) && row.t === 5, times("x")) },
  duplicated: { id: "c3", pattern: "duplicated", plant: copied(inCluster) },
  "scaled load": { id: "7", pattern: "scaled", plant: changed(inPeriod, times("y")) },
  "covariate load": { id: "7", pattern: "covariate", plant: changed(inPeriod, times("x")) },
  "doubled load": { id: "7", pattern: "duplicated", plant: copied(inPeriod) },
  "blank load": { id: "7", pattern: "missing", plant: changed(inPeriod, () => ({ y: null })) },
  "partial load": {
    id: "7",
    pattern: "missing",
    plant: (rows) =>
      rows
        .filter((row) => !inPeriod(row) || row.g.endsWith("0"))
        .map((row) => (inPeriod(row) ? { ...row, spoilt: true } : row)),
  },
};
