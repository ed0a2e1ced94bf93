import { clipped, count, printable, rounded, widthOf } from "../../connectors/sinks/terminal/text.js";
import { requireCheck } from "../history/acknowledge.js";
import { History, type StoredFlag } from "../history/reader.js";

type Cell = string | number | null | undefined;

const WIDEST_CELL = 200;
const when = (time: string | null): string => (time ? `${time.slice(0, 10)} ${time.slice(11, 19)}` : "never");

/** Aligned columns, without those that have nothing in them. */
function table(header: string[], rows: Cell[][]): string {
  const used = [...header.keys()].filter((k) => rows.some((row) => (row[k] ?? null) !== null));
  const lines = [header, ...rows].map((row) => used.map((k) => clipped(printable(String(row[k] ?? "")), WIDEST_CELL)));
  const widths = used.map((_, k) => lines.reduce((most, line) => Math.max(most, widthOf(line[k])), 0));
  const padded = (cell: string, k: number): string => cell + " ".repeat(widths[k] - widthOf(cell));
  return lines.map((line) => line.map(padded).join("  ").trimEnd()).join("\n");
}

/** An audit's findings: each sentence, and under it the id and scope that `undue ack` takes. */
function findingsText(flags: StoredFlag[]): string {
  const paragraphs = flags.map(({ record: { id, scope, segment, finding }, state, acknowledged, since }) => {
    const place = segment === undefined ? "" : ` in segment ${segment}`;
    const standing = `${acknowledged ? "acknowledged" : state}, since ${when(since)}`;
    return `${printable(finding?.message ?? id)}\n  ${printable(`${scope} ${id}${place}: ${standing}`)}`;
  });
  return paragraphs.join("\n");
}

/** The first finding that waits in each audit. */
function firstFindings(history: History): string[] {
  return history.checks().flatMap(({ name, open, retiredAt }) => {
    const { finding, segment } = history.waitingFlags(name, { limit: 1 }).at(0)?.record ?? {};
    if (!finding || retiredAt !== undefined) return [];
    const place = segment === undefined ? "" : ` in ${segment}`;
    return printable(`${name}${place}: ${finding.message}${open > 1 ? ` And ${count(open - 1)} more.` : ""}`);
  });
}

function overview(history: History, json: boolean): string {
  const checks = history.checks();
  if (json) return JSON.stringify({ formatVersion: 1, checks });
  if (checks.length === 0)
    return `No run is recorded in ${printable(history.path)} yet. Make one with: undue run checks.yaml`;
  const statuses = table(
    ["Check", "Status", "Last run (UTC)", "Last success", "Open flags", "Acknowledged", "Alerts waiting"],
    checks.map((c) => [
      c.name,
      c.retiredAt === undefined ? c.status : "retired",
      when(c.lastRunAt),
      when(c.lastSuccessAt),
      c.open,
      c.acknowledged,
      c.pendingAlerts,
    ]),
  );
  return [firstFindings(history).join("\n"), statuses].filter(Boolean).join("\n\n");
}

function detail(history: History, name: string, limit: number, json: boolean): string {
  const runs = history.runs(name, { limit });
  if (runs.length === 0) requireCheck(history, name);
  const check = history.checks().find((each) => each.name === name);
  const flags = history.openFlags(name, { limit });
  const acknowledgements = history.acknowledgements(name, { limit });
  if (json) return JSON.stringify({ formatVersion: 1, check, runs, flags, acknowledgements });
  const unlisted = (check ? check.open + check.acknowledged : 0) - flags.length;
  const findings = flags.filter(({ record }) => record.finding);
  const others = flags.filter(({ record }) => !record.finding);
  const more = unlisted > 0 ? `${count(unlisted)} more flagged. Raise --limit to see them.` : "";
  const parts = [
    findingsText(findings),
    others.length === 0 ? more : "",
    table(
      ["Run", "Started (UTC)", "Status", "New", "Ongoing", "Resolved", "Acknowledged", "Error"],
      runs.map(({ id, startedAt, status, changes: c, errors }) => [
        id,
        when(startedAt),
        status,
        c?.new,
        c?.ongoing,
        c?.resolved,
        c?.acknowledged,
        errors.at(0)?.message,
      ]),
    ),
    table(
      ["Flagged", "Segment", "State", "Since", "Cook's distance"],
      others.map(({ record: { id, segment, cook }, state, acknowledged, since }) => [
        id,
        segment,
        acknowledged ? "acknowledged" : state,
        when(since),
        cook === null ? "-" : rounded(cook),
      ]),
    ).trim(),
    flags.length === 0 ? "No flag is open." : "",
    others.length > 0 ? more : "",
    table(
      ["Acknowledged", "Scope", "Segment", "On", "By", "Reason"],
      acknowledgements.map(({ id, scope, segment, madeAt, madeBy, reason }) => [
        id,
        scope,
        segment,
        when(madeAt),
        madeBy,
        reason,
      ]),
    ),
  ];
  return parts.filter(Boolean).join("\n\n");
}

/** What `undue history` prints. */
export function historyText(
  check: string | undefined,
  flags: { history: string; limit: number; json?: boolean },
): string {
  const { limit, json = false } = flags;
  const history = new History(flags.history);
  try {
    return check === undefined ? overview(history, json) : detail(history, check, limit, json);
  } finally {
    history.close();
  }
}
