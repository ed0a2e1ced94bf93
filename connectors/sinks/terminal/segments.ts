import type { SegmentedSummary } from "../../../src/results.js";
import { isClean } from "../dominant.js";
import { notJudged } from "../not-judged.js";
import type { Shortlist } from "../ranking.js";
import { dropped, headline, report } from "./report.js";
import { clipped, printable, widthOf, wrapped, type PageStyle } from "./text.js";

/** The page of a check by segment: a verdict for each segment, then the report of each that has more to tell. */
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
  const clean = isClean(summary);
  const overview = [
    ...wrapped(headline(summary), style.width).map((line) => style.verdict(line, clean)),
    "",
    ...verdicts,
    ...[...notJudged(summary), ...dropped(summary)].flatMap((text) => ["", ...wrapped(text, style.width)]),
  ];
  const details = summary.segments.flatMap((outcome) => {
    if ("error" in outcome) return [];
    const { audit, flagged, sets, pairs, flip } = outcome.summary;
    // The overview has said what was not judged.
    if ((audit ? flagged === 0 : isClean(outcome.summary)) && !sets && !pairs && !flip) return [];
    const heading = wrapped(`${summary.by}: ${outcome.segment}`, style.width, "== ").map(style.bold);
    return [`${heading.join("\n")}\n\n${report(lists.get(outcome.segment), outcome.summary, style)}`];
  });
  return [`${overview.join("\n")}\n`, ...details].join("\n");
}
