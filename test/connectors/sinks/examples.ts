import type { InfluenceRecord, Summary } from "../../../src/results.js";

export const record = (id: string, changes: Partial<InfluenceRecord> = {}): InfluenceRecord => ({
  id,
  cluster: id,
  size: 12,
  status: "ok",
  flagged: true,
  reasons: ["unexpected"],
  cook: 0.3,
  leverage: 0.1,
  scaledCook: 6,
  pValue: 0.0001,
  qValue: 0.005,
  dfbeta: { "(Intercept)": 0.1, Time: 0.5 },
  dfbetas: { "(Intercept)": 0.06, Time: 0.93 },
  ...changes,
});

export const summary = (changes: Partial<Summary> = {}): Summary => ({
  formatVersion: 1,
  formula: "weight ~ Time + (Time | Chick)",
  model: "linear mixed model (REML)",
  rows: 578,
  rowsDropped: {},
  clusters: 50,
  clusterColumn: "Chick",
  converged: true,
  warnings: [],
  coefficients: { "(Intercept)": 29.178, Time: 8.453 },
  standardErrors: { "(Intercept)": 1.96, Time: 0.54 },
  robustStandardErrors: null,
  aliased: [],
  dispersion: 163.5,
  unit: "cluster",
  units: 50,
  rule: { name: "fdr", alpha: 0.05 },
  flagged: 2,
  notEstimable: 0,
  dominant: [],
  ...changes,
});

export const context = { check: "chicks", signal: new AbortController().signal };
