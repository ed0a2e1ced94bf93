import * as Plot from "@observablehq/plot";
import { clipped, count, printable } from "../../../../connectors/sinks/terminal/text.js";
import type { AuditEvidence, Picture, SeriesView, StoredPoint } from "../../../../src/report/evidence.js";
import type { InfluenceRecord } from "../../../../src/results.js";
import { figure, tick, type Figure } from "../shared/plot.js";
import { COLOURS } from "../shared/theme.js";
import { timeAxis, valueScale, type TimeAxis } from "./axes.js";
import { isSeries, ONE_OF_SEVERAL, ownMarks, suspectKey, withoutCopies } from "./cluster-figure.js";

type Counted = [time: number, rows: number];

const spanKey = ({ span: [since, until] }: SeriesView): NonNullable<Figure["legend"]>[number] =>
  since === until
    ? ["│", COLOURS.flag, "The finding's period"]
    : ["■", "color-mix(in srgb, var(--flag) 30%, transparent)", "The finding's periods"];

/** Shades a finding's periods. The rules keep a single period in sight. */
function spanMarks({ place }: TimeAxis, span: SeriesView["span"]): Plot.Markish[] {
  const [x1, x2] = span.map((time) => () => place(time));
  return [
    Plot.rectX([span], { x1, x2, className: "span", fill: COLOURS.flag, fillOpacity: 0.12 }),
    Plot.ruleX(span, { x: place, stroke: COLOURS.flag, strokeOpacity: 0.4, strokeWidth: 2 }),
  ];
}

const ofSeries = ({ key }: SeriesView): string =>
  key === null ? "" : ` of ${clipped(printable(key), 80) || "the blank key"}`;

const whichSeries = ({ id, scope }: InfluenceRecord, { key }: SeriesView): string | false =>
  key !== null && (scope === "period" || key !== id) && ONE_OF_SEVERAL;

function countsOf(
  audit: AuditEvidence,
  record: InfluenceRecord,
  { isThinned }: Picture,
  view: SeriesView,
): HTMLElement {
  const { counts = [], span } = view;
  const axis = timeAxis(audit);
  const at = { x: ([time]: Counted) => axis.place(time), y: ([, rows]: Counted) => rows };
  const title = ([time, rows]: Counted): string => `${axis.label(time)}\n${count(rows, "row")}`;
  return figure({
    title: `Rows${ofSeries(view)} in each period`,
    legend: [spanKey(view), ["─", COLOURS.accent, "Rows"]],
    caption: [
      "Every row is counted.",
      whichSeries(record, view),
      isThinned && "These are an even choice of the periods.",
    ]
      .filter(Boolean)
      .join(" "),
    options: (width) => ({
      height: 300,
      inset: 10,
      x: axis.scale(
        width,
        counts.map(([time]) => time),
      ),
      y: { label: "Rows", labelArrow: false, zero: true, nice: 4, grid: true, ticks: 4, tickFormat: tick },
      marks: [
        spanMarks(axis, span),
        Plot.line(counts, { ...at, curve: "step", stroke: COLOURS.accent }),
        Plot.tip(counts, Plot.pointerX({ ...at, title })),
      ],
    }),
  });
}

/** One series around a finding: its stored values with the suspect rows marked, or else its numbers of rows. */
export function seriesFigure(
  audit: AuditEvidence,
  record: InfluenceRecord,
  picture: Picture,
  view: SeriesView,
): HTMLElement {
  if (view.counts) return countsOf(audit, record, picture, view);
  const { column, suspect, sound, isThinned } = picture;
  const { name } = audit.columns[column];
  const axis = timeAxis(audit);
  const own: StoredPoint[] = [...sound, ...suspect].sort((a, b) => a[0] - b[0]);
  // Rows that are absent or blank have no points to mark, and a step of long ago holds no rows.
  const isShaded = suspect.length === 0;
  return figure({
    title: `${printable(name)}${ofSeries(view)}`,
    legend: [
      isShaded ? spanKey(view) : suspectKey(record),
      ["●", COLOURS.accent, isShaded ? "Its rows" : "Its other rows"],
    ],
    caption: [
      "The values are as stored.",
      whichSeries(record, view),
      record.pattern === "duplicated" && "Each copy lies on the row that it repeats.",
      isThinned && "It has too many rows to draw, so these are a sample of them.",
    ]
      .filter(Boolean)
      .join(" "),
    options: (width) => ({
      height: 300,
      inset: 10,
      x: axis.scale(width, [...view.span, ...own.map(([time]) => time)]),
      y: valueScale(
        name,
        own.map(([, value]) => value),
      ),
      marks: [
        isShaded ? spanMarks(axis, view.span) : [],
        ownMarks(audit, record, picture, [own, sound].map(withoutCopies).find(isSeries) ?? []),
      ],
    }),
  });
}
