import { UndueError } from "./errors.js";

/** What a check refuses, before it spends memory. */
export const LIMITS = {
  formulaLength: 20_000,
  formulaDepth: 40,
  coefficients: 1000,
  levels: 1000,
  crossingLevels: 5000,
  effectsInCluster: 1000,
  quadratureNodes: 1000,
  segments: 10_000,
  randomEffects: 8,
  unstructuredTimes: 24,
  periods: 200_000,
  /** Series × periods × columns. */
  cells: 50_000_000,
} as const;

export function beyondLimit(what: string, limit: number, remedy: string): UndueError {
  return new UndueError("LIMIT_EXCEEDED", `${what}; the limit is ${limit}. ${remedy}`);
}
