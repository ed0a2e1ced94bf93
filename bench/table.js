/** Rows, as objects keyed by heading, in a form that can be pasted into the docs. */
export function markdownTable(rows) {
  const headings = [...new Set(rows.flatMap(Object.keys))];
  const cells = [headings, ...rows.map((row) => headings.map((heading) => String(row[heading] ?? "")))];
  const widths = headings.map((_, j) => Math.max(3, ...cells.map((row) => row[j].length)));
  cells.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return cells.map((row) => `| ${row.map((cell, j) => cell.padEnd(widths[j])).join(" | ")} |`).join("\n");
}

/** The usual columns for one timing. `Ratio` is its time over that of `baseline`, from the same run. */
export function timingRow(work, { seconds, peakBytes }, baseline) {
  return {
    Work: work,
    Time: `${seconds.toFixed(2)} s`,
    Ratio: (seconds / baseline.seconds).toPrecision(3),
    "Peak memory": peakBytes && `${Math.round(peakBytes / 2 ** 20)} MB`,
  };
}

/** The same for a run of ours, with what it flagged. */
export const checkRow = (work, run, baseline) => ({
  ...timingRow(work, run, baseline),
  Result: `${run.summary.flagged} of ${run.summary.clusters} flagged`,
});
