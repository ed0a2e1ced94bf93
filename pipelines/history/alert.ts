import { count, rounded } from "../../connectors/sinks/terminal/text.js";
import { NAMED, SENTENCE_WIDTH, slackText } from "../../connectors/sinks/webhook/slack.js";
import type { InfluenceRecord } from "../../src/results.js";
import type { Changes, EndedRun, Problem, RunOutcome, RunStatus } from "./outcome.js";
import type { Store } from "./store.js";

/** The most flags of each kind, and errors, that an alert lists. */
const LISTED = 100;

/** A flag. That of an audit also has its scope, its pattern and its sentence. */
type Unit = Pick<InfluenceRecord, "segment" | "id" | "cook" | "reasons" | "scope" | "pattern"> & { message?: string };

/** What changed in one run. It waits in the outbox, and is posted, in this form. */
export interface Alert {
  formatVersion: 1;
  type: "alert";
  check: string;
  run: string;
  time: string;
  status: RunStatus;
  /** The run before had an error, and this one has none. */
  recovered: boolean;
  changes?: Changes;
  new: Unit[];
  resolved: Unit[];
  errors: Problem[];
}

export function alertOf(
  store: Store,
  { id: run, uuid, check, finishedAt, problems }: EndedRun,
  { status, changes }: Pick<RunOutcome, "status" | "changes">,
  errorsChanged: boolean,
): Alert {
  const units = (state: string): Unit[] =>
    store
      .objects<InfluenceRecord>(
        `SELECT record FROM run_flags WHERE run = :run AND state = :state AND NOT acknowledged
         ORDER BY cook DESC NULLS FIRST, segment, id, mark LIMIT ${LISTED}`,
        { run, state },
      )
      .map(({ segment, id, cook, reasons, scope, pattern, finding }) => ({
        segment,
        id,
        cook,
        reasons,
        ...(finding && { scope, pattern, message: finding.message }),
      }));
  return {
    formatVersion: 1,
    type: "alert",
    check,
    run: uuid,
    time: finishedAt,
    status,
    recovered: errorsChanged && problems.length === 0,
    changes,
    new: units("new"),
    resolved: units("resolved"),
    errors: problems.slice(0, LISTED),
  };
}

/** The body for a Slack incoming webhook. It gives the time, since an alert may arrive a run late. */
export function slackAlert(alert: Alert): object {
  const { check, status, changes, time } = alert;
  const place = (segment?: string): string => (segment === undefined ? "" : ` in ${slackText(segment)}`);
  const counts = changes
    ? `: ${count(changes.new)} new, ${count(changes.ongoing)} ongoing, ${count(changes.resolved)} resolved`
    : "";
  const lines = [`${slackText(check)} ${status === "error" ? "had an error" : status} at ${time}${counts}`];
  if (alert.recovered) lines.push("It runs without errors again.");
  for (const state of ["new", "resolved"] as const) {
    for (const { segment, id, cook, message } of alert[state].slice(0, NAMED)) {
      const distance = state === "new" && cook !== null ? `, Cook's distance ${rounded(cook)}` : "";
      lines.push(
        message === undefined
          ? `• ${state}: ${slackText(id)}${place(segment)}${distance}`
          : `• ${state}${place(segment)}: ${slackText(message, SENTENCE_WIDTH)}`,
      );
    }
    if (changes && changes[state] > NAMED) lines.push(`and ${count(changes[state] - NAMED)} more`);
  }
  for (const { segment, message, code } of alert.errors.slice(0, NAMED))
    lines.push(`Error${place(segment)}: ${slackText(message, 300)} [${code}]`);
  return { text: lines.join("\n"), mrkdwn: false, unfurl_links: false, unfurl_media: false };
}
