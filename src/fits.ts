import type { RunSummary, Summary } from "./results.js";

/** The summary of each fit in a run: its only one, or those of the segments that could be checked. */
export const fitsOf = (summary: RunSummary): Summary[] =>
  "segments" in summary ? summary.segments.flatMap((each) => ("summary" in each ? [each.summary] : [])) : [summary];
