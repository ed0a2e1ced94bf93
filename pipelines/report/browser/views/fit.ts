import { isClean, isMild, leadingUnits, unflaggedDominant } from "../../../../connectors/sinks/dominant.js";
import { dominance, dropped, headline, meaning, unitName } from "../../../../connectors/sinks/terminal/report.js";
import { clipped, count, printable } from "../../../../connectors/sinks/terminal/text.js";
import type { Evidence } from "../../../../src/report/evidence.js";
import type { Summary } from "../../../../src/results.js";
import { fill, h, section, type Child } from "../shared/dom.js";
import { callout, verdict } from "../shared/verdict.js";
import { diagnosticsView } from "./diagnostics.js";
import { listView } from "./list.js";
import { modelView, togetherView } from "./model.js";
import { unitView } from "./unit.js";
import { viewOf } from "./view.js";

export const warningsOf = (warnings: string[]): Child =>
  warnings.length > 0 &&
  callout(
    "flag",
    warnings.map((warning) => h("p", {}, h("b", {}, "Warning: "), warning)),
  );

function verdictOf(summary: Summary): Child {
  const unit = unitName(summary);
  const { flagged, converged } = summary;
  const leading = leadingUnits(summary);
  const gross = leading.filter((other) => !isMild(other, summary)).length;
  const title = flagged
    ? `${count(flagged, unit.noun)} ${flagged === 1 ? "needs" : "need"} a look`
    : `No ${unit.noun} is flagged${gross ? `, but ${count(gross)} ${gross === 1 ? "dominates" : "dominate"} the fit` : ""}`;
  const heavy = unflaggedDominant(summary).map(({ id }) => clipped(printable(id), 60));
  return [
    verdict(
      flagged || gross ? "flag" : !converged ? "error" : isClean(summary) ? "good" : "neutral",
      title,
      h("p", {}, h("b", {}, headline(summary)), " ", meaning(summary, unit, false)),
      leading.length > 0 && h("p", {}, dominance(summary, unit)),
      dropped(summary).map((text) => h("p", { class: "note" }, text)),
    ),
    !converged && callout("error", "The fit did not converge, so treat these results with care."),
    warningsOf(summary.warnings),
    heavy.length > Math.min(1, leading.length) &&
      callout(
        "neutral",
        `Not flagged, but enough alone to shift an estimate by a standard error or more: ${unit.column ?? unit.noun} ${heavy.join(", ")}.`,
      ),
  ];
}

function withDominantFirst(evidence: Evidence, summary: Summary): Evidence {
  const heads = leadingUnits(summary).flatMap(({ id }) => evidence.listed.filter(({ record }) => record.id === id));
  return { ...evidence, listed: [...new Set([...heads, ...evidence.listed])] };
}

/** The page of one fit: the verdict, the units, the model, and the plots. */
export function fitView(summary: Summary, gathered: Evidence | undefined): Child {
  const evidence = gathered && withDominantFirst(gathered, summary);
  const { noun, column } = unitName(summary);
  if (!evidence)
    return [
      verdictOf(summary),
      callout(
        "neutral",
        "This fit has no list or plots. Unless a warning says why, the report had no room for them: check it alone with --where.",
      ),
      togetherView(summary, noun),
      modelView(summary),
    ];
  const detail = h("div", { class: "stack", id: "unit", tabindex: "-1", style: "outline:0" });
  const view = viewOf(summary, evidence, (unit) => {
    list.mark(unit);
    fill(detail, unitView(view, unit));
    detail.focus({ preventScroll: true });
    detail.scrollIntoView({ block: "nearest" });
  });
  const list = listView(view, column ?? "Row");
  const first = evidence.listed.at(0);
  if (first) {
    list.mark(first);
    fill(detail, unitView(view, first));
  }
  return [
    verdictOf(summary),
    first && section(summary.flagged ? "Where to look" : `The ${noun}s that move the fit most`, list.content, detail),
    togetherView(summary, noun),
    modelView(summary, view),
    diagnosticsView(view),
  ];
}
