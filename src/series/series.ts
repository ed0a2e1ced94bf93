/** One metric of one series, from its first period to its last. */
export interface Series {
  /** The position of its first period among the table's. */
  first: number;
  /** As stored; NaN where there is none to judge. */
  values: Float64Array;
  /** Set if zero is just another value, so that a change is no share of anything. */
  isSigned?: boolean;
  /** Set if the values are counts, though a few are the means of two or three. */
  isCount?: boolean;
  /** For values that are the centres of several rows: their standard errors. */
  errors?: Float64Array;
  /** What its peers share, as changes of their logarithms, or in spreads if they cross zero. */
  shared?: { values: Float64Array; isLog: boolean };
  /** Holidays and covariates, each of which changes by about 1 where it matters. */
  covariates: Float64Array[];
  /** 1 for the periods in which much more than usual may happen: holidays, and those whose covariates are unknown. */
  isUnusual?: Uint8Array;
  /** The spread of its peers: as a change of the logarithm, or NaN if they cross zero; and as stored. */
  borrowed?: { relative: number; absolute: number };
}

/** How much evidence a finding needs. */
export interface Standard {
  /** The normal law's bound that allows for the number of values in the table. */
  bound: number;
  /** The least change that matters, as a share of the expected value, if the user has said. */
  minChange?: number;
  /** The way of change that matters, if only one does. */
  direction?: "up" | "down" | "both";
}

/** Consecutive periods of a series that are off in one way. Positions count from the series' first period. */
export interface Break {
  from: number;
  /** The last of them. */
  until: number;
  /** 1 if the values are too high, and -1 if too low. */
  side: number;
  /** Its size in spreads, and the most that would have passed. */
  score: number;
  limit: number;
  /** False for a step that has become the series' new level. */
  holdsRows: boolean;
  /** For a step: the level just after it, as stored. */
  level?: number;
}

/** The verdict on one series. The arrays are by period, as stored. */
export interface SeriesVerdict {
  breaks: Break[];
  /** What the other periods predict, without the faults. */
  expected: Float64Array;
  /** The range within which a period would pass. It is computed on demand, as only bands need it. */
  band(period: number): [lower: number, upper: number];
  /** Cook's distance of some stored values from a period on, and their leverage, in the series' own fit. */
  influence(from: number, stored: Float64Array): { cook: number; leverage: number };
}
