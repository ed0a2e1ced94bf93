import { hasModel, isAudit } from "../../../connectors/sinks/findings.js";
import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { RunSummary } from "../../../src/results.js";
import type { Acknowledgement, CheckState, CoefficientPoint, StoredFlag, StoredRun } from "../../history/reader.js";
import { fill, fold, h, note, section, type Child } from "../../report/browser/shared/dom.js";
import { callout, facts, verdict } from "../../report/browser/shared/verdict.js";
import { get, MOST } from "./api.js";
import { FINDING_MEANING, sentencesOf } from "./findings.js";
import { caveatsOf, reportLink, toneWithGaps } from "./run-view.js";
import { ago, badgeOf, errorsOf, findingOf, lookOf, MEANING, toneOf } from "./status.js";
import { acknowledgementsTable, flagsTable, runsTable } from "./tables.js";
import { coefficientTrends, flagTrend } from "./trends.js";

const FIRST_SENTENCES = 5;

async function coefficients(check: string, summary: RunSummary | null): Promise<Child> {
  const trends = async (query = {}): Promise<Child> =>
    coefficientTrends((await get<{ fits: CoefficientPoint[] }>("coefficients", { check, limit: MOST, ...query })).fits);
  if (!summary || !("segments" in summary) || summary.segments.length === 0) return trends();
  const options = summary.segments.map(({ segment }) => h("option", { value: segment }, printable(segment)));
  const choice = h("select", {}, options);
  const plots = h("div", { class: "stack" }, await trends({ segment: choice.value }));
  choice.addEventListener("change", () => {
    const segment = choice.value;
    void trends({ segment })
      .catch((error: Error) => callout("error", error.message))
      .then((content) => choice.value === segment && fill(plots, content));
  });
  return [h("label", {}, `${printable(summary.by)} `, choice), plots];
}

export async function checkView(name: string, checks: CheckState[]): Promise<Child> {
  const query = { check: name, limit: MOST };
  const [{ runs }, { flags }, { acknowledgements }] = await Promise.all([
    get<{ runs: StoredRun[] }>("runs", query),
    get<{ flags: StoredFlag[] }>("flags", query),
    get<{ acknowledgements: Acknowledgement[] }>("acknowledgements", query),
  ]);
  const check = checks.find((each) => each.name === name);
  if (!check) throw new Error("this check has only just run. Load the page again.");
  const last = runs.find(({ id }) => id === check.lastRun);
  // After an error, the last run that judged the data still says what the model and its segments are.
  const judged = runs.find(({ id, changes }) => changes && id <= check.lastRun);
  const [{ summary }, latest] = await Promise.all([
    judged ? get<{ summary: RunSummary | null }>(`runs/${judged.id}`) : { summary: null },
    get<{ flags: StoredFlag[] }>(`runs/${check.lastRun}/flags`, { limit: MOST }),
  ]);
  const figures = {
    Open: check.open,
    New: check.changes?.new,
    Resolved: check.changes?.resolved,
    Acknowledged: check.acknowledged,
    Rows: check.rows,
  };
  const audited = summary !== null && isAudit(summary);
  const isFitted = !summary || "segments" in summary || hasModel(summary);
  const estimates = isFitted && section("Coefficients", await coefficients(name, summary));
  return [
    verdict(
      toneWithGaps(toneOf(check), summary),
      `${printable(name)}: ${findingOf(check, audited ? "finding" : "flag").toLowerCase()}`,
      sentencesOf(flags, FIRST_SENTENCES, check.open),
      check.open > 0 && h("p", {}, audited ? FINDING_MEANING : MEANING),
      last && reportLink(last),
    ),
    errorsOf(last?.errors ?? []),
    judged === last && caveatsOf(summary),
    check.pendingAlerts > 0 &&
      callout("flag", `${count(check.pendingAlerts, "alert")} not delivered. Check the webhook.`),
    h(
      "div",
      { class: "card" },
      facts([
        ["Status", badgeOf(lookOf(check.status, check.open))],
        ["Last run", ago(check.lastRunAt)],
        ...Object.entries(figures).map(([label, value]): [string, Child] => [
          label,
          value == null ? "–" : count(value),
        ]),
      ]),
    ),
    section(
      audited ? "Findings" : "Flags",
      flagsTable([...flags, ...latest.flags.filter(({ state }) => state === "resolved")]),
      check.open > 0 &&
        note(
          `If a ${audited ? "finding" : "flag"} is fine, accept it with `,
          h("code", {}, 'undue ack CHECK ID --reason "why"'),
          ".",
        ),
    ),
    section("Over time", flagTrend(runs)),
    !audited && estimates,
    section("Runs", runsTable(runs), runs.length === MOST && note(`These are the latest ${count(MOST)}.`)),
    acknowledgements.length > 0 && section("Acknowledgements", acknowledgementsTable(acknowledgements)),
    audited &&
      estimates &&
      h(
        "div",
        { class: "aside" },
        fold(h("h2", {}, "For statisticians"), () => estimates),
      ),
  ];
}
