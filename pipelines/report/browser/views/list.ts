import { measureOf, valueOf } from "../../../../connectors/sinks/ranking.js";
import { estimatesWith, shift } from "../../../../connectors/sinks/terminal/table.js";
import { count } from "../../../../connectors/sinks/terminal/text.js";
import type { Listed } from "../../../../src/report/evidence.js";
import { note, type Child } from "../shared/dom.js";
import { table, type Column } from "../shared/table.js";
import { badge } from "../shared/verdict.js";
import type { View } from "./view.js";

/** The table of the listed units. */
export function listView(view: View, heading: string): { content: Child; mark: (unit: Listed) => void } {
  const { summary, evidence, noun } = view;
  const shifts = new Map(
    evidence.listed.map((unit) => [unit, shift(unit.record, { coefficients: estimatesWith(unit.record, summary) })]),
  );
  const measure = measureOf(summary.rule) ?? "cook";
  const has = (field: string): boolean => evidence.listed.some(({ record }) => valueOf(record, field) !== undefined);
  const measured = (title: string, field: string): Column<Listed> | false =>
    has(field) && { title, numeric: true, minor: true, value: ({ record }) => valueOf(record, field) };
  const columns: (Column<Listed> | false)[] = [
    { title: heading, value: ({ record }) => record.id },
    {
      title: "Status",
      value: ({ record }) => (record.flagged ? "Flagged" : "Not flagged"),
      show: ({ record }) => (record.flagged ? badge("flag", "Flagged") : "Not flagged"),
    },
    noun !== "cluster" &&
      summary.clusterColumn !== null && {
        title: summary.clusterColumn,
        minor: true,
        value: ({ record }) => record.cluster,
      },
    noun !== "row" && { title: "Rows", numeric: true, minor: true, value: ({ record }) => record.size },
    { title: "Moves most", value: (unit) => shifts.get(unit)?.[0] },
    { title: "With → without", minor: true, value: (unit) => shifts.get(unit)?.[1].replace("->", "→") },
    {
      title: "SEs",
      numeric: true,
      value: ({ record: { dfbetas } }) => dfbetas && Math.max(...Object.values(dfbetas).map(Math.abs)),
      show: (unit) => shifts.get(unit)?.[2],
    },
    measured("Cook's distance", "cook"),
    measure !== "cook" && measured(measure, measure),
    measured("p-value", "pValue"),
    noun !== "row" &&
      evidence.rows !== undefined && {
        title: "Top rows",
        minor: true,
        value: ({ record }) =>
          record.topRows
            ?.slice(0, 3)
            .map(({ row }) => row)
            .join(", "),
      },
  ];
  const { element, mark } = table({
    label: `${noun}s`,
    file: `${noun}s.csv`,
    rows: evidence.listed,
    columns: columns.filter((column) => column !== false),
    onSelect: view.select,
  });
  const flagged = evidence.listed.filter(({ record }) => record.flagged).length;
  const text = [
    `Select a ${noun} to see it below. “Moves most” is the estimate that changes most when the ${noun} is left out, and “SEs” is that change in standard errors: 1 or more is large.`,
    flagged > 0 &&
      flagged < evidence.listed.length &&
      (evidence.listed[0].record.flagged
        ? " After the flags come the others with the largest distance."
        : " Those that dominate the fit without a flag come first."),
    flagged < summary.flagged &&
      ` Listed: the ${count(flagged)} most suspect of ${count(summary.flagged)} flagged. To get every record, add --out results.csv.`,
  ];
  return { content: [note(text), element], mark };
}
