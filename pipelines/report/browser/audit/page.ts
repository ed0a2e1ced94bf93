import { hasModel, standsOutFrom } from "../../../../connectors/sinks/findings.js";
import { hasGaps, notJudgedList } from "../../../../connectors/sinks/not-judged.js";
import { dropped, headline } from "../../../../connectors/sinks/terminal/report.js";
import { count } from "../../../../connectors/sinks/terminal/text.js";
import type { AuditEvidence, Evidence } from "../../../../src/report/evidence.js";
import type { Summary } from "../../../../src/results.js";
import { fold, h, note, section, type Child } from "../shared/dom.js";
import { callout, notJudgedCallout, verdict } from "../shared/verdict.js";
import { diagnosticsView } from "../views/diagnostics.js";
import { warningsOf } from "../views/fit.js";
import { modelView, togetherView } from "../views/model.js";
import { viewOf, type View } from "../views/view.js";
import { findingsList } from "./findings-list.js";
import { countsFigure, isAboutCounts, valuesFigure } from "./period-figures.js";

function verdictOf(summary: Summary): Child {
  const { flagged, converged } = summary;
  const isPartial = hasGaps(summary);
  const order = hasModel(summary) ? "" : " The latest come first.";
  return [
    verdict(
      flagged ? "flag" : !converged ? "error" : isPartial ? "neutral" : "good",
      flagged
        ? `${count(flagged, "finding")} to look at`
        : `Nothing stands out${isPartial ? " in what was judged" : ""}`,
      h("p", {}, headline(summary)),
      flagged > 0 &&
        note(
          `A finding stands out from ${standsOutFrom(summary)}, which a real event can do too.${order} Select one for its plot and its rows.`,
        ),
      dropped(summary).map((text) => note(text)),
    ),
    notJudgedCallout(notJudgedList(summary)),
    !converged && callout("error", "The fit did not converge, so treat these results with care."),
  ];
}

function periodsView(audit: AuditEvidence, { listed }: Evidence): Child {
  const { starts, flagged } = audit.periods;
  if (starts.length === 0) return null;
  const miscounted = new Set(
    listed.filter(({ record }) => record.scope === "period" && isAboutCounts(record)).map(({ record }) => record.id),
  );
  const [byCount, byValue] = [true, false].map((wanted) => flagged.filter(({ id }) => miscounted.has(id) === wanted));
  return section(
    "Over time",
    h(
      "div",
      { class: "grid pair" },
      audit.columns.length > 0 && valuesFigure(audit, byValue),
      countsFigure(audit, byCount),
    ),
  );
}

function forStatisticians(summary: Summary, view?: View): Child {
  if (!hasModel(summary)) return null;
  const folded = fold(h("h2", {}, "For statisticians"), () => [
    modelView(summary),
    togetherView(summary, view?.noun ?? "cluster"),
    view && diagnosticsView(view),
  ]);
  folded.classList.add("aside");
  return folded;
}

/** The page of one audit: its findings in words, each with its plot and rows; the periods; and any model, folded. */
export function auditView(summary: Summary, evidence: Evidence | undefined): Child {
  if (!evidence) {
    const text =
      "This audit has no findings listed, and no plots. Unless a warning says why, the report had no room for them: audit it alone with --where.";
    return [verdictOf(summary), warningsOf(summary.warnings), callout("neutral", text), forStatisticians(summary)];
  }
  const list = findingsList(summary, evidence);
  return [
    verdictOf(summary),
    summary.flagged > 0 && section("Findings", list.content),
    // A table without measures has no values to leave out.
    evidence.audit?.columns.length === 0 &&
      summary.audit?.columns?.length !== 0 &&
      note("Stored values were left out of this report."),
    warningsOf(summary.warnings),
    evidence.audit && periodsView(evidence.audit, evidence),
    forStatisticians(summary, viewOf(summary, evidence, list.open)),
  ];
}
