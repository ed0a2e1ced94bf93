import { count, printable, rounded } from "../../../../connectors/sinks/terminal/text.js";
import type { AuditEvidence, Listed } from "../../../../src/report/evidence.js";
import type { Finding, Summary, SuspectRow } from "../../../../src/results.js";
import { h, note, type Child } from "../shared/dom.js";
import { table, type Column } from "../shared/table.js";
import { asStored } from "./axes.js";
import { clusterFigure } from "./cluster-figure.js";
import { countsFigure, isAboutCounts, valuesFigure } from "./period-figures.js";
import { seriesFigure } from "./series-figure.js";

const ROWS_A_PAGE = 8;

function findingFigure({ record, picture }: Listed, summary: Summary, audit: AuditEvidence): Child {
  if (picture?.series) return seriesFigure(audit, record, picture, picture.series);
  if (record.scope !== "period") return picture && clusterFigure(audit, record, picture, summary.clusterColumn);
  const marked = audit.periods.flagged.filter(({ id }) => id === record.id);
  return isAboutCounts(record) ? countsFigure(audit, marked) : picture && valuesFigure(audit, marked, picture);
}

/** A path's last part is enough to tell files apart, unless two share it. */
function shortNames(files: string[]): (file: string) => string {
  const last = (file: string): string => file.split(/[/\\]/).at(-1) || file;
  return new Set(files.map(last)).size === new Set(files).size ? last : (file) => file;
}

function rowsTable({ picture }: Listed, finding: Finding, summary: Summary, audit?: AuditEvidence): Child {
  // The rows for which an expected value is known come first.
  const rows = (picture?.table ?? finding.examples).toSorted(
    (a, b) => Number(a.expected === null) - Number(b.expected === null) || a.row - b.row,
  );
  if (rows.length === 0) return null;
  const nameOf = shortNames(rows.map(({ file }) => file));
  const roughly = (value: number): string => asStored(Number(value.toPrecision(3)));
  const columns: Column<SuspectRow>[] = [
    { title: audit?.time?.name ?? "Time", value: ({ time }) => time, show: ({ time }) => h("time", {}, time) },
    { title: summary.clusterColumn ?? "Cluster", value: ({ cluster }) => cluster },
    {
      title: finding.column ?? audit?.columns.at(0)?.name ?? "Value",
      numeric: true,
      value: ({ value }) => value,
      show: ({ value }) => (value === null ? "–" : asStored(value)),
    },
    {
      title: "Expected",
      numeric: true,
      minor: true,
      value: ({ expected }) => expected,
      show: ({ expected }) =>
        expected === null ? "–" : Math.abs(expected) < 1 ? rounded(expected) : roughly(expected),
    },
    {
      title: "File",
      value: ({ file }) => file,
      show: ({ file }) => h("span", { title: printable(file) }, printable(nameOf(file))),
    },
    { title: "Row", numeric: true, value: ({ fileRow }) => fileRow, show: ({ fileRow }) => String(fileRow) },
  ];
  const used = columns.filter(({ value }) => rows.some((row) => value(row) != null));
  return h(
    "div",
    { class: "stack" },
    table({ label: "suspect rows", rows, columns: used, pageSize: ROWS_A_PAGE }).element,
    finding.rows === 0 && note("These rows show where it began. None of them is held as suspect."),
    rows.length < finding.rows &&
      note(
        `These are ${count(rows.length)} of its ${count(finding.rows, "suspect row")}. To get them all, add `,
        h("code", {}, "--quarantine bad.csv"),
        ".",
      ),
  );
}

/** What lies behind a finding's sentence: its plot and its rows. */
export function findingView(unit: Listed, finding: Finding, summary: Summary, audit?: AuditEvidence): Child {
  const parts = [audit && findingFigure(unit, summary, audit), rowsTable(unit, finding, summary, audit)];
  return parts.some(Boolean) ? h("div", { class: "grid pair" }, parts) : note("There are no rows to show.");
}
