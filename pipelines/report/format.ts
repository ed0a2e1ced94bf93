import type { Evidence } from "../../src/report/evidence.js";
import type { Summary } from "../../src/results.js";

/** One fit: the whole check, or a segment. It lacks `evidence`, and then `summary`, if the report had no room. */
export interface Section {
  segment?: string;
  /** Its verdict, or why it was not checked. */
  headline: string;
  /** Null if it was not checked. */
  flagged: number | null;
  summary?: Summary;
  evidence?: Evidence;
}

/** All that a report says, as JSON. It may be stored, and given to `reportHtml` by a later release. */
export interface ReportData {
  formatVersion: 1;
  check: string;
  createdAt: string;
  headline: string;
  flagged: number;
  /** `notJudged` lists in words what an audit could not judge, over all segments. */
  segments?: { by: string; count: number; failed: number; warnings: string[]; notJudged?: string };
  /** Those with most flags first. */
  sections: Section[];
}
