import { isClean } from "../../../connectors/sinks/dominant.js";
import { hasGaps } from "../../../connectors/sinks/not-judged.js";
import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { ReportData, Section } from "../format.js";
import { auditView } from "./audit/page.js";
import { button, fill, h, note, pageData, section, type Child } from "./shared/dom.js";
import "./shared/styles.css";
import { table } from "./shared/table.js";
import { masthead } from "./shared/theme.js";
import { badge, callout, notJudgedCallout, verdict } from "./shared/verdict.js";
import { fitView, warningsOf } from "./views/fit.js";

const isPartial = ({ summary }: Section): boolean => !!summary && hasGaps(summary);
const isDominated = ({ flagged, summary }: Section): boolean =>
  flagged === 0 && !!summary && !summary.audit && !isClean(summary);

function sectionView({ headline, flagged, summary, evidence }: Section): Child {
  if (flagged === null) return callout("error", `Not checked: ${headline}`);
  if (!summary) return callout("neutral", `${headline} The report had no room for more.`);
  return summary.audit ? auditView(summary, evidence) : fitView(summary, evidence);
}

const FIRST_SENTENCES = 8;

/** The first few findings of an audit by segment: each segment's first, then each one's second, and so on. */
function sentencesOf({ sections, flagged }: ReportData, open: (one: Section) => void): Child {
  const shown = sections
    .flatMap((one) =>
      (one.evidence?.listed ?? []).flatMap(({ record: { finding } }, rank) => (finding ? { one, finding, rank } : [])),
    )
    .sort((a, b) => a.rank - b.rank)
    .slice(0, FIRST_SENTENCES);
  const items = shown.map(({ one, finding }) =>
    h(
      "li",
      {},
      button(printable(one.segment ?? ""), () => open(one), { class: "link" }),
      ` · ${printable(finding.message)}`,
    ),
  );
  const more = flagged - shown.length;
  return (
    shown.length > 0 && h("ul", { class: "sentences" }, items, more > 0 && h("li", {}, `And ${count(more)} more.`))
  );
}

function segmentsView(report: ReportData, segments: NonNullable<ReportData["segments"]>): Child {
  const { sections, flagged, headline } = report;
  const isAudit = sections.some(({ summary }) => summary?.audit);
  const chosen = h("div", { class: "stack", id: "segment" });
  const show = (one: Section): void => {
    fill(chosen, section(`${segments.by}: ${printable(one.segment ?? "")}`, sectionView(one)));
    // The page has one main heading.
    for (const title of chosen.querySelectorAll("h1")) title.setAttribute("aria-level", "3");
  };
  const list = table<Section>({
    label: "segments",
    file: "segments.csv",
    rows: sections,
    onSelect: show,
    columns: [
      { title: segments.by, value: ({ segment }) => segment },
      {
        title: isAudit ? "Findings" : "Flagged",
        value: (one) => one.flagged,
        show: (one) =>
          one.flagged === null
            ? badge("error", "Not checked")
            : one.flagged
              ? badge("flag", count(one.flagged))
              : isDominated(one)
                ? badge("flag", "None, but dominated")
                : isPartial(one)
                  ? badge("neutral", "None, but not all judged")
                  : badge("good", "None"),
      },
      { title: "Result", value: (one) => one.headline },
    ],
  });
  if (sections.length > 0) {
    list.mark(sections[0]);
    show(sections[0]);
  }
  const hidden = segments.count - sections.length;
  return [
    verdict(
      flagged || sections.some(isDominated)
        ? "flag"
        : segments.failed
          ? "error"
          : sections.some(isPartial)
            ? "neutral"
            : "good",
      headline,
      sentencesOf(report, (one) => {
        list.mark(one);
        show(one);
        chosen.scrollIntoView({ block: "start" });
      }),
      h("p", {}, `Each segment has its own ${isAudit ? "audit" : "fit"}. Select one to see it.`),
    ),
    notJudgedCallout(segments.notJudged),
    warningsOf(segments.warnings),
    section(
      "Segments",
      list.element,
      hidden > 0 && note(`Not shown: ${count(hidden, "segment")} with no more flags than these.`),
    ),
    chosen,
  ];
}

const data = pageData<ReportData>();
document.body.append(
  masthead(`${printable(data.check)} · ${data.createdAt.slice(0, 16).replace("T", " ")} UTC`),
  h("main", {}, data.segments ? segmentsView(data, data.segments) : sectionView(data.sections[0])),
);
