import { isClean } from "../../../connectors/sinks/dominant.js";
import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { ReportData, Section } from "../format.js";
import { fill, h, note, pageData, section, type Child } from "./shared/dom.js";
import "./shared/styles.css";
import { table } from "./shared/table.js";
import { masthead } from "./shared/theme.js";
import { badge, callout, verdict } from "./shared/verdict.js";
import { fitView, warningsOf } from "./views/fit.js";

const isDominated = ({ flagged, summary }: Section): boolean => flagged === 0 && !!summary && !isClean(summary);

function sectionView({ headline, flagged, summary, evidence }: Section): Child {
  if (flagged === null) return callout("error", `Not checked: ${headline}`);
  return summary ? fitView(summary, evidence) : callout("neutral", `${headline} The report had no room for more.`);
}

function segmentsView(
  { sections, flagged, headline }: ReportData,
  segments: NonNullable<ReportData["segments"]>,
): Child {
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
        title: "Flagged",
        value: (one) => one.flagged,
        show: (one) =>
          one.flagged === null
            ? badge("error", "Not checked")
            : one.flagged
              ? badge("flag", count(one.flagged))
              : isDominated(one)
                ? badge("flag", "None, but dominated")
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
      flagged || sections.some(isDominated) ? "flag" : segments.failed ? "error" : "good",
      headline,
      h("p", {}, "Each segment has its own fit. Select one to see it."),
    ),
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
