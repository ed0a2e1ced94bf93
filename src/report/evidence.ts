// What a report keeps, to stay under 5 MB:
//
// - Flagged units: The 500 most suspect, or fewer if the model is very wide. `--out results.csv` gets them all.
// - The other units: Up to 1,500 as points; beyond that, counts in up to 64 × 64 bins a plot.
// - A unit's rows: Its top rows, and an even choice of 60 to 400, fewer as the list grows.
// - Other clusters: A sample of 50, with up to 40 rows each; 600 rows if there are no clusters.
// - P-values: An even sample of about 2,000.
// - An audit's findings: 500. Each draws 24 to 300 suspect rows and as many sound ones, and lists 10 to 100, fewer as
//   the list grows.
// - An audit's peers: 25 clusters, with up to 60 rows each; 600 rows if there are no clusters.
// - An audit's periods: All, with exact counts. Percentiles are from 20 to 500 rows a period.
// - An audit without a model: No peers. Each finding draws one series around its periods. Of more than 2,000 periods,
//   an even choice and the flagged ones.
// - Segments: The 1,000 with most flags. When room runs out, those with fewest flags lose their plots, and then their
//   estimates.
import type { InfluenceRecord, SuspectRow } from "../results.js";

/** A unit's place on the plots, by measure. An undefined measure is absent. */
export type Point = Partial<Record<string, number>>;

export interface Plotted {
  id: string;
  point: Point;
}

/** A row of the data: its number, its place on the axis, its response, and the prediction from its covariates. */
export type TracedRow = [row: number, x: number, observed: number, expected: number];

/** Some rows of one cluster, for one response. */
export interface Trace {
  response: number;
  rows: TracedRow[];
}

/** A row as stored: its time, or its number if there is no time; its value in one column; and its number. */
export type StoredPoint = [time: number, value: number, row: number];

/** The 10th, 50th and 90th percentiles of a column in one period. */
export type Band = [low: number, middle: number, high: number];

/** What a picture shows, in an audit without a model. */
export interface SeriesView {
  /** The series that is drawn, which may be one of several at fault. Null for all the rows of the table. */
  key: string | null;
  /** The starts of the finding's first and last period. */
  span: [since: number, until: number];
  /** In place of points, if the fault shows in the number of rows. */
  counts?: [start: number, rows: number][];
}

/** The rows behind one finding of an audit. */
export interface Picture {
  /** The place of its column in the audit's `columns`. */
  column: number;
  suspect: StoredPoint[];
  /** The other rows of a flagged cluster. */
  sound: StoredPoint[];
  /** Whether those are only some of its rows. */
  isThinned: boolean;
  table: SuspectRow[];
  /** The one cluster that is drawn of a segment's, in an audit with a model. */
  member?: string;
  series?: SeriesView;
}

/** What the findings of an audit are drawn against. */
export interface AuditEvidence {
  /** Dates are in days since 1970. */
  time: { name: string; isDated: boolean } | null;
  /** Each period's start and number of rows; the flagged ones; and the most rows that a band was taken from. */
  periods: {
    starts: number[];
    rows: number[];
    flagged: { position: number; id: string }[];
    sampled: number;
    /** Set if these are only some of the periods. */
    isThinned?: boolean;
    /** Set if a row is counted even where its values are blank. */
    countsBlanks?: boolean;
  };
  /** The response, then the other columns at fault: in some unflagged clusters, and by period. Empty if rows are left out. */
  columns: { name: string; peers: StoredPoint[][]; bands: (Band | null)[] }[];
}

/** A unit that the report gives in full. */
export interface Listed {
  record: InfluenceRecord;
  point: Point;
  /** The rows of its cluster, thinned if there are many. `own` has the numbers of those in the unit, if not all are. */
  trace?: Trace & { clusterRows: number; own?: number[] };
  /** In an audit, in place of `trace`. */
  picture?: Picture;
}

/** The units that are not listed, counted on two measures. */
export interface Binned {
  x: string;
  y: string;
  cells: [x1: number, x2: number, y1: number, y2: number, count: number][];
}

/** What a report shows of one fit, beyond its summary. Its size does not grow with the data. */
export interface Evidence {
  /** The flagged units, most suspect first. Then the others that are dominant, and if there are few, those with the largest distance. */
  listed: Listed[];
  /** The units that are not listed: one by one if they are few, or else in `bins`. */
  others: Plotted[];
  bins: Binned[];
  /** The measures that have an index plot. */
  measures: string[];
  /** The number of columns of the model matrix. */
  coefficients: number;
  /** Ascending and unscreened. */
  pValues: number[];
  /** Whether `pValues` are those of a sample of the units. */
  isSampled: boolean;
  /** Set if the summary warns that the p-values do not fit the data. */
  isMisfit?: boolean;
  /** Absent if raw rows are left out. `axis` is null where rows are placed by their numbers. */
  rows?: { axis: string | null; responses: string[]; background: Trace[] };
  /** In an audit, in place of `rows` and `pValues`. */
  audit?: AuditEvidence;
}

export interface EvidenceRequest {
  omitRows: boolean;
  receive: (evidence: Evidence, segment?: string) => void;
}

/** The measures with long tails are drawn, and so binned, on these scales. */
export const SCALES: Partial<Record<string, "sqrt" | "symlog">> = { cook: "sqrt", scaledCook: "symlog" };

/** Seven digits are more than a plot can show, in half the bytes. */
export const short = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(7)));
