import type { NotJudged } from "../results.js";

/** In place of a column: the number of rows. */
export const ROW_COUNT = -1;
/** In place of a series: all the rows of the table, or those that belong to no series. */
export const [ALL_ROWS, UNKEYED_ROWS] = [-1, -2];

/** What is wrong: the level of a column or of the row count; or rows that are absent, blank, repeated or stuck. */
export type Kind = "level" | "absent" | "blank" | "repeated" | "stuck";

/** Consecutive periods in which one series is wrong in one way. */
export interface Incident {
  kind: Kind;
  column: number;
  series: number;
  /** Positions among the table's periods. */
  from: number;
  until: number;
  /** 1 for too high, -1 for too low, and 0 if neither applies. */
  side: number;
  /** The evidence, and the most that would have passed. */
  score: number;
  limit: number;
  holdsRows: boolean;
  /** By period from `from`, as stored. For a step that holds no rows, only the levels after and before it. */
  actual: Float64Array;
  expected: Float64Array;
  /** Set if only the rows nearer to `actual` than to `expected` are wrong. */
  isPartial?: boolean;
  /** Set if the series crosses zero, so that its errors are amounts and not factors. */
  isSigned?: boolean;
  /** Set for a gap or a blank of a series that often has them. Such are told together. */
  isUsual?: boolean;
  /** The position of the shared break that it is part of. */
  shared?: number;
  cook?: number;
  leverage?: number;
}

export const nothingUnjudged = (): NotJudged => ({ series: {}, columns: {}, rows: {} });

export function addUnjudged(into: NotJudged, what: keyof NotJudged, reason: string, count: number): void {
  if (count > 0) into[what][reason] = (into[what][reason] ?? 0) + count;
}

export function mergeUnjudged(into: NotJudged, more: NotJudged): NotJudged {
  for (const what of ["series", "columns", "rows"] as const)
    for (const [reason, count] of Object.entries(more[what])) addUnjudged(into, what, reason, count);
  return into;
}
