// The parts of the results that only an audit has.

/** The kind of fault that an audit takes a finding for. */
export type Pattern = "scaled" | "step" | "spike" | "fill" | "covariate" | "duplicated" | "missing" | "stuck" | "other";

/** A way in which the audit compares a cluster or a period with its past or its peers. */
export type AuditTest =
  | "rows"
  | "level"
  | "step"
  | "part"
  | "influence"
  | "column"
  | "column-in-cluster"
  | "repeats"
  | "impossible"
  | "gross-rows"
  | "row-count"
  | "blanks"
  | "stuck"
  | "arrival";

/** A row that a finding puts in doubt. */
export interface SuspectRow {
  /** The 1-based row number in the whole input. */
  row: number;
  /** The file or table that holds the row. */
  file: string;
  /** Its 1-based number in `file`. */
  fileRow: number;
  /** The key of its cluster, in a period's finding. */
  cluster?: string;
  /** Its time, if the audit has one. */
  time?: string;
  /** What the finding's column holds in this row, as stored. */
  value: number | null;
  /** What a sound row would have held, roughly. */
  expected: number | null;
}

/** The particulars of what an audit found. */
export interface Finding {
  /** The finding in plain words. */
  message: string;
  /** The column at fault, if it is one column. */
  column: string | null;
  /** The number of suspect rows. */
  rows: number;
  /** The stored values over the expected ones, if they are off by one factor. */
  factor?: number;
  /** The stored values less the expected ones, if they are off by one amount. */
  shift?: number;
  /** The placeholder, for the pattern `fill`. */
  value?: number;
  /** The time at which the fault begins. */
  since?: string;
  /** The last time that it covers. */
  until?: string;
  /** For a period with too few or too many rows, how many are usual. */
  expectedRows?: number;
  /** The test that it failed most clearly: its score there, and the highest among the peers that passed or, for a series, the most that would pass. */
  evidence: { test: AuditTest; score: number; peers: number };
  /** In a nightly audit: it changes when a new or much worse fault takes the place of the unit's last one. */
  episode?: number;
  /** If several series broke alike: the ids of up to 100 of them. */
  series?: string[];
  /** Up to ten of the suspect rows. */
  examples: SuspectRow[];
}

/** What an audit looked at. */
export interface AuditSummary {
  /** The number of periods compared; 0 without a time, or if few clusters share their times. */
  periods: number;
  /** How many of the findings are periods. */
  flaggedPeriods: number;
  /** The rows that the findings put in doubt. */
  suspectRows: number;
  /** How many times every unit was judged, each time against a fit without what had been found. */
  rounds: number;
  /** The number of series that were judged against their own past. */
  series?: number;
  /** The columns that were judged in them. */
  columns?: string[];
}

/** What nothing could test, counted by reason. */
export interface NotJudged {
  /** Series, once for each column in which they were not judged. */
  series: Record<string, number>;
  /** Columns of the table. */
  columns: Record<string, number>;
  /** Rows of the table, once for each column in which they were not judged. */
  rows: Record<string, number>;
}
