import { hasModel, isAudit } from "../../../connectors/sinks/findings.js";
import { hasGaps, notJudgedList } from "../../../connectors/sinks/not-judged.js";
import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { RunSummary } from "../../../src/results.js";
import type { StoredFlag, StoredRun } from "../../history/reader.js";
import { h, section, type Child } from "../../report/browser/shared/dom.js";
import { callout, facts, notJudgedCallout, verdict, type Tone } from "../../report/browser/shared/verdict.js";
import { get, MOST, reportOf } from "./api.js";
import { sentencesOf } from "./findings.js";
import { checkLink, errorsOf, flagsOf, lookOf, when } from "./status.js";
import { flagsTable } from "./tables.js";

const FIRST_SENTENCES = 5;

export const reportLink = ({ id, hasReport }: StoredRun): Child =>
  hasReport && h("p", {}, h("a", { href: reportOf(id) }, "Open the report"), " for the details and the plots.");

/** What a run could not judge, and its warnings. */
export const caveatsOf = (summary: RunSummary | null): Child =>
  summary && [
    notJudgedCallout(notJudgedList(summary)),
    summary.warnings.slice(0, 5).map((warning) => callout("neutral", `Warning: ${printable(warning)}`)),
  ];

/** A verdict is not green if some series or rows were not judged. */
export const toneWithGaps = (tone: Tone, summary: RunSummary | null): Tone =>
  tone === "good" && summary && hasGaps(summary) ? "neutral" : tone;

export async function runView(id: string): Promise<Child> {
  const path = `runs/${encodeURIComponent(id)}`;
  const { run, summary } = await get<{ run: StoredRun; summary: RunSummary | null }>(path);
  const { flags } = await get<{ flags: StoredFlag[] }>(`${path}/flags`, { limit: MOST });
  const { tone, label } = lookOf(run.status, flagsOf(run));
  const entries: [string, Child][] = [["Check", checkLink(run.check)]];
  const audited = summary !== null && isAudit(summary);
  if (summary)
    entries.push(
      audited
        ? ["Findings", count(summary.flagged)]
        : ["Flagged", `${count(summary.flagged)} of ${count(summary.units)}`],
      ["Rows", count(summary.rows)],
    );
  if (summary && "formula" in summary && hasModel(summary))
    entries.push(["Model", h("code", {}, printable(summary.formula))]);
  return [
    verdict(
      toneWithGaps(tone, summary),
      `Run of ${when(run.startedAt)} UTC: ${label.toLowerCase()}`,
      sentencesOf(flags, FIRST_SENTENCES, flagsOf(run)),
      reportLink(run) || h("p", {}, "No report is kept of this run."),
    ),
    errorsOf(run.errors),
    caveatsOf(summary),
    h("div", { class: "card" }, facts(entries)),
    run.changes && section(audited ? "Findings" : "Flags", flagsTable(flags)),
  ];
}
