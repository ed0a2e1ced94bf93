import { count, printable } from "../../../../connectors/sinks/terminal/text.js";
import type { Evidence, Listed } from "../../../../src/report/evidence.js";
import type { Summary } from "../../../../src/results.js";
import { button, fold, h, note, type Child } from "../shared/dom.js";
import { findingView } from "./finding.js";

/** This many sentences show until more are asked for. */
const FIRST_SHOWN = 10;
/** Up to this many findings all start open. Of more, only the first does. */
const ALL_OPEN = 3;

/** The findings' sentences, each of which opens on its plot and its rows. `open` does so from elsewhere. */
export function findingsList(summary: Summary, evidence: Evidence): { content: Child; open: (unit: Listed) => void } {
  const items = evidence.listed.flatMap((unit, i) => {
    const { finding } = unit.record;
    if (!finding) return [];
    const element = fold(printable(finding.message), () => findingView(unit, finding, summary, evidence.audit));
    element.classList.add("finding");
    element.open = i === 0 || evidence.listed.length <= ALL_OPEN;
    return [{ unit, element, text: finding.message.toLowerCase() }];
  });
  const search = h("input", { type: "search", placeholder: "Search", "aria-label": "Search findings" });
  const status = h("span", { role: "status", class: "note" });
  let most = FIRST_SHOWN;
  const more = button("Show all", () => {
    const next = items.find(({ element, text }) => element.hidden && text.includes(query()));
    most = Infinity;
    refresh();
    next?.element.querySelector("summary")?.focus({ preventScroll: true });
  });
  const query = (): string => search.value.trim().toLowerCase();

  function refresh(): void {
    const matching = items.filter(({ text }) => text.includes(query()));
    const shown = new Set(matching.slice(0, most));
    for (const item of items) item.element.hidden = !shown.has(item);
    more.hidden = shown.size === matching.length;
    status.textContent = shown.size > 0 ? `${count(shown.size)} of ${count(matching.length)}` : "Nothing matches.";
  }
  function open(unit: Listed): void {
    const { element } = items.find((item) => item.unit === unit) ?? {};
    if (!element) return;
    if (element.hidden) [search.value, most] = ["", Infinity];
    refresh();
    element.open = true;
    element.querySelector("summary")?.focus({ preventScroll: true });
    element.scrollIntoView({ block: "start" });
  }

  search.addEventListener("input", refresh);
  refresh();
  const isLong = items.length > FIRST_SHOWN;
  const content = [
    isLong && h("div", { class: "tools" }, search),
    items.map(({ element }) => element),
    isLong && h("div", { class: "tools pager" }, status, more),
    items.length < summary.flagged &&
      note(
        `Listed: ${count(items.length)} of ${count(summary.flagged, "finding")}. To get every one, add --out findings.ndjson.`,
      ),
  ];
  return { content, open };
}
