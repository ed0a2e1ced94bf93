import type { InfluenceRecord, SegmentedSummary } from "../../../src/results.js";
import { dropped, headline, report } from "./report.js";
import { clipped, printable, widthOf, wrapped, type PageStyle } from "./text.js";

/** The records to show, out of the number `received`. */
export interface Shortlist {
  ranked: InfluenceRecord[];
  received: number;
}

/** The page of a check by segment: a verdict for each segment, then the report of each that has flags. */
export function segmentedReport(
  lists: ReadonlyMap<string | undefined, Shortlist>,
  summary: SegmentedSummary,
  style: PageStyle,
): string {
  const labels = summary.segments.map(({ segment }) => clipped(printable(segment), Math.floor(style.width / 3)));
  const widest = labels.reduce((most, label) => Math.max(most, widthOf(label)), 0);
  const verdicts = summary.segments.flatMap((outcome, i) => {
    const text =
      "error" in outcome
        ? `Not checked: ${outcome.error.message} [${outcome.error.code}]`
        : headline(outcome.summary, true);
    const [first, ...rest] = wrapped(text, style.width, " ".repeat(widest + 4));
    return [`  ${labels[i]}${first.slice(2 + widthOf(labels[i]))}`, ...rest];
  });
  const clean = summary.flagged === 0 && summary.failedSegments === 0;
  const overview = [
    ...wrapped(headline(summary), style.width).map((line) => style.verdict(line, clean)),
    "",
    ...verdicts,
    ...dropped(summary).flatMap((text) => ["", ...wrapped(text, style.width)]),
  ];
  const details = summary.segments.flatMap((outcome) => {
    if ("error" in outcome || outcome.summary.flagged === 0) return [];
    const { ranked = [], received = 0 } = lists.get(outcome.segment) ?? {};
    const heading = wrapped(`${summary.by}: ${outcome.segment}`, style.width, "== ").map(style.bold);
    return [`${heading.join("\n")}\n\n${report(ranked, received, outcome.summary, style)}`];
  });
  return [`${overview.join("\n")}\n`, ...details].join("\n");
}
