import { panel, visits } from "../support/panel.js";

const fixed = "y ~ x + u + t + offset(o)";
const by = { cluster: "g", time: "t" };

/** Gaussian models of every structure. Each has the coefficients of 1, x, u and t. */
export const CASES: Record<string, { data: (seed: number) => any[]; options: any }> = {
  weighted: { data: panel, options: { formula: fixed, cluster: "g", weights: "w" } },
  intercept: { data: panel, options: { formula: `${fixed} + (1 | g)`, weights: "w" } },
  slopeAlone: { data: panel, options: { formula: `${fixed} + (0 + t | g)`, method: "ml" } },
  slopes: { data: panel, options: { formula: `${fixed} + (t | g)`, weights: "w" } },
  uncorrelated: { data: panel, options: { formula: `${fixed} + (t || g)`, method: "ml" } },
  threeLevels: { data: panel, options: { formula: `${fixed} + (1 | g/a/b)` } },
  nestedSlopes: { data: panel, options: { formula: `${fixed} + (t | g) + (1 | g:a)`, weights: "w" } },
  innerOnly: { data: panel, options: { formula: `${fixed} + (1 | g:a)`, cluster: "g" } },
  exchangeable: { data: panel, options: { formula: fixed, cluster: "g", correlation: "exchangeable", weights: "w" } },
  ar1: { data: panel, options: { formula: fixed, ...by, correlation: "ar1", weights: "w" } },
  ar1AndIntercept: { data: panel, options: { formula: `${fixed} + (1 | g)`, time: "t", correlation: "ar1" } },
  ar1AndNested: { data: panel, options: { formula: `${fixed} + (1 | g/a)`, time: "t", correlation: "ar1" } },
  negativeAr1: {
    data: (seed) => panel(seed).map((row) => ({ ...row, y: row.x + (-1) ** row.t * row.y })),
    options: { formula: fixed, ...by, correlation: "ar1" },
  },
  unstructured: { data: visits, options: { formula: fixed, ...by, correlation: "unstructured" } },
};
