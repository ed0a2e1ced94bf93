import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { Acknowledgement, StoredFlag, StoredRun } from "../../history/reader.js";
import { h, note, type Child } from "../../report/browser/shared/dom.js";
import { table, type Column } from "../../report/browser/shared/table.js";
import { badge, type Tone } from "../../report/browser/shared/verdict.js";
import { MOST, reportOf, viewOf } from "./api.js";
import { areFindings } from "./findings.js";
import { badgeOf, flagsOf, lookOf, when } from "./status.js";

const TONES: Record<string, Tone> = { New: "flag", Ongoing: "flag", Acknowledged: "neutral", Resolved: "good" };

function stateOf({ state, acknowledged }: StoredFlag): string {
  if (state === "resolved") return "Resolved";
  return acknowledged ? "Acknowledged" : state === "new" ? "New" : "Ongoing";
}

const used = <Row>(columns: Column<Row>[], rows: Row[]): Column<Row>[] =>
  columns.filter(({ value }) => rows.some((row) => value(row) != null));

/** An audit's findings, with the id and the scope that `undue ack` takes. */
function findingsTable(rows: StoredFlag[]): Child {
  const stateBadge = (flag: StoredFlag): Child => badge(TONES[stateOf(flag)], stateOf(flag));
  const columns: Column<StoredFlag>[] = [
    {
      title: "Finding",
      value: ({ record }) => record.finding?.message ?? record.id,
      show: (flag) => {
        const { finding, id, scope = "cluster", segment } = flag.record;
        const place = segment === undefined ? "" : ` in ${segment}`;
        // A narrow screen has room for this column alone.
        return [
          printable(finding?.message ?? id),
          h("p", { class: "note narrow-only" }, stateBadge(flag), printable(` ${scope} ${id}${place}`)),
        ];
      },
    },
    { title: "State", value: stateOf, show: stateBadge, minor: true },
    { title: "ID", value: ({ record }) => record.id, minor: true },
    { title: "Scope", value: ({ record }) => record.scope, minor: true },
    { title: "Segment", value: ({ record }) => record.segment, minor: true },
    { title: "Since (UTC)", value: ({ since }) => when(since), minor: true },
    { title: "Accepted because", value: ({ reason }) => reason, minor: true },
  ];
  return [
    table({ label: "Findings", columns: used(columns, rows), rows, file: "findings.csv" }).element,
    rows.length >= MOST && note(`Only ${count(MOST)} are loaded; the API has the rest.`),
  ];
}

export function flagsTable(flags: StoredFlag[]): Child {
  if (flags.length === 0) return h("p", {}, "There are none.");
  const rank = (flag: StoredFlag): number => Object.keys(TONES).indexOf(stateOf(flag));
  const rows = flags.toSorted((a, b) => rank(a) - rank(b));
  if (areFindings(rows)) return findingsTable(rows);
  const columns: Column<StoredFlag>[] = [
    { title: "Flagged", value: ({ record }) => record.id },
    { title: "Segment", value: ({ record }) => record.segment },
    { title: "State", value: stateOf, show: (flag) => badge(TONES[stateOf(flag)], stateOf(flag)) },
    { title: "Influence", value: ({ record }) => record.cook, numeric: true },
    { title: "Rows", value: ({ record }) => record.size, numeric: true, minor: true },
    { title: "Since (UTC)", value: ({ since }) => when(since), minor: true },
    { title: "Accepted because", value: ({ reason }) => reason, minor: true },
  ];
  return [
    table({ label: "Flags", columns: used(columns, rows), rows, file: "flags.csv" }).element,
    note(
      "Influence is Cook's distance: how far the results move without the cluster. Resolved means no longer flagged.",
      flags.length >= MOST && ` Only the ${count(MOST)} most influential are loaded; the API has the rest.`,
    ),
  ];
}

export function runsTable(rows: StoredRun[]): Child {
  const change = (title: string, kind: "new" | "ongoing" | "resolved"): Column<StoredRun> => ({
    title,
    value: ({ changes }) => changes?.[kind],
    numeric: true,
    minor: true,
  });
  const columns: Column<StoredRun>[] = [
    {
      title: "Started (UTC)",
      value: ({ startedAt }) => startedAt,
      show: ({ id, startedAt }) => h("a", { href: viewOf({ run: id }) }, when(startedAt)),
    },
    { title: "Status", value: ({ status }) => status, show: (run) => badgeOf(lookOf(run.status, flagsOf(run))) },
    change("New", "new"),
    change("Ongoing", "ongoing"),
    change("Resolved", "resolved"),
    {
      title: "Report",
      value: ({ id, hasReport }) => (hasReport ? id : null),
      show: ({ id, hasReport }) =>
        hasReport ? h("a", { href: reportOf(id), "aria-label": `Open the report of run ${id}` }, "Open") : "–",
    },
  ];
  return table({ label: "Runs", columns: used(columns, rows), rows }).element;
}

export function acknowledgementsTable(rows: Acknowledgement[]): Child {
  const columns: Column<Acknowledgement>[] = [
    { title: "Flagged", value: ({ id }) => id },
    { title: "Scope", value: ({ scope }) => scope },
    { title: "Segment", value: ({ segment }) => segment },
    { title: "Reason", value: ({ reason }) => reason },
    { title: "By", value: ({ madeBy }) => madeBy },
    { title: "On (UTC)", value: ({ madeAt }) => when(madeAt), minor: true },
  ];
  return table({ label: "Acknowledgements", columns: used(columns, rows), rows }).element;
}
