import * as Plot from "@observablehq/plot";
import { count, printable, rounded } from "../../../../connectors/sinks/terminal/text.js";
import type { Listed, TracedRow } from "../../../../src/report/evidence.js";
import type { Child } from "../shared/dom.js";
import { SEPARATE } from "../shared/labels.js";
import { figure, tick, type Figure } from "../shared/plot.js";
import { COLOURS } from "../shared/theme.js";
import type { View } from "./view.js";

const OBSERVED = { x: (row: TracedRow) => row[1], y: (row: TracedRow) => row[2] };
const EXPECTED = { ...OBSERVED, y: (row: TracedRow) => row[3] };

const ordered = (rows: TracedRow[]): TracedRow[] => rows.toSorted((a, b) => a[1] - b[1]);
/** Lines would mislead where rows share a place on the axis. */
const isSeries = (rows: TracedRow[]): boolean => rows.length > 1 && new Set(rows.map(OBSERVED.x)).size === rows.length;

/** A unit's rows, against what the model expects and against other clusters. */
export function rowsFigure({ evidence, summary, noun }: View, { record, trace }: Listed): Child {
  if (!trace || !evidence.rows) return null;
  const { axis, responses } = evidence.rows;
  const rows = ordered(trace.rows);
  const others = evidence.rows.background
    .filter(({ response }) => response === trace.response)
    .map((other) => ordered(other.rows));
  const top = (record.topRows ?? []).flatMap(({ row }) => rows.filter(([number]) => number === row));
  const isOwn = ([number]: TracedRow): boolean => trace.own?.includes(number) ?? true;
  const [joined, othersJoined] = [isSeries(rows), others.some(isSeries)];
  const legend: Figure["legend"] = [
    ["◆", COLOURS.flag, record.flagged ? "Row to look at" : "Weighs most"],
    ["●", COLOURS.accent, "Observed"],
    [joined ? "╍" : "+", COLOURS.text, "Expected"],
    [othersJoined ? "─" : "·", COLOURS.quiet, summary.clusterColumn === null ? "Other rows" : "Other clusters"],
  ];
  const cluster =
    summary.clusterColumn !== null &&
    noun !== "cluster" &&
    `The rows of ${summary.clusterColumn} ${printable(record.cluster)}`;
  const halo = { stroke: COLOURS.surface, strokeWidth: 4 };
  return figure({
    title: cluster || (noun === "row" ? "The row among others" : "Its rows"),
    legend: rows.length > 1 ? legend : legend.toSpliced(1, 1),
    caption:
      `“Expected” is the model's prediction from the covariates. Behind is a sample of ${count(others.length, summary.clusterColumn === null ? "row" : "cluster")}.` +
      (trace.own && noun === "subgroup" ? " Hollow dots are the rest of the cluster." : "") +
      (rows.length < trace.clusterRows
        ? ` Thinned to ${count(rows.length)} of ${count(trace.clusterRows, "row")}.`
        : ""),
    options: (width) => ({
      height: 310,
      inset: 14,
      x: { label: axis ?? "Row", ticks: width / 90, tickFormat: tick },
      y: { label: responses[trace.response], grid: true, ticks: 6, tickFormat: tick },
      marks: [
        others
          .filter(isSeries)
          .map((other) => Plot.line(other, { ...OBSERVED, stroke: COLOURS.quiet, strokeOpacity: 0.3, strokeWidth: 1 })),
        Plot.dot(others.filter((other) => !isSeries(other)).flat(), {
          ...OBSERVED,
          r: 2,
          fill: COLOURS.quiet,
          fillOpacity: 0.7,
        }),
        joined
          ? [
              Plot.line(rows, { ...EXPECTED, strokeDasharray: "5 4" }),
              Plot.line(rows, { ...OBSERVED, stroke: COLOURS.accent }),
            ]
          : Plot.dot(rows, { ...EXPECTED, symbol: "plus", r: 3.5 }),
        Plot.ruleX(top, { x: OBSERVED.x, y1: OBSERVED.y, y2: EXPECTED.y, stroke: COLOURS.flag }),
        Plot.dot(rows, {
          ...OBSERVED,
          r: rows.length > 60 ? 1.6 : 2.8,
          stroke: COLOURS.accent,
          fill: (row: TracedRow) => (noun === "row" || isOwn(row) ? COLOURS.accent : COLOURS.surface),
        }),
        Plot.dot(top, { ...OBSERVED, symbol: "diamond2", r: 7, fill: COLOURS.flag, stroke: COLOURS.surface }),
        Plot.text(top, {
          ...OBSERVED,
          ...halo,
          className: SEPARATE,
          text: ([row]: TracedRow) => String(row),
          dy: -15,
          fill: COLOURS.flag,
          fontWeight: 700,
        }),
        Plot.tip(
          rows,
          Plot.pointer({
            ...OBSERVED,
            title: ([row, , observed, expected]: TracedRow) =>
              `Row ${row}\nObserved ${rounded(observed, 6)}\nExpected ${rounded(expected, 4)}`,
          }),
        ),
      ],
    }),
  });
}
