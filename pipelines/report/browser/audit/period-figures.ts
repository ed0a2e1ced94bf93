import * as Plot from "@observablehq/plot";
import { count, printable, rounded } from "../../../../connectors/sinks/terminal/text.js";
import type { AuditEvidence, Picture, StoredPoint } from "../../../../src/report/evidence.js";
import type { InfluenceRecord } from "../../../../src/results.js";
import { SEPARATE } from "../shared/labels.js";
import { figure, tick, type Figure } from "../shared/plot.js";
import { COLOURS } from "../shared/theme.js";
import { asStored, timeAxis, valueScale } from "./axes.js";

export type FlaggedPeriod = AuditEvidence["periods"]["flagged"][number];
type Height = (position: number) => number | undefined;

/** Whether a period's fault shows in its number of rows, and not in its values. */
export const isAboutCounts = ({ pattern, finding }: InfluenceRecord): boolean =>
  pattern === "missing" || finding?.column === null;

/** Marks and names some periods. `y` gives the height of a period by its position. */
function flagMarks(audit: AuditEvidence, marked: FlaggedPeriod[], y: Height): Plot.Markish[] {
  const { place } = timeAxis(audit);
  const at = {
    x: ({ position }: FlaggedPeriod) => place(audit.periods.starts[position]),
    y: ({ position }: FlaggedPeriod) => y(position),
  };
  const label = { text: "id", dy: -15, fill: COLOURS.flag, stroke: COLOURS.surface, strokeWidth: 4, fontWeight: 700 };
  return [
    Plot.dot(marked, { ...at, className: "suspect", symbol: "diamond2", r: 6, fill: COLOURS.flag }),
    Plot.text(marked, { ...at, ...label, className: SEPARATE }),
  ];
}

const whichPeriods = ({ periods }: AuditEvidence): string =>
  periods.isThinned ? ` These are an even choice of ${count(periods.starts.length, "period")}.` : "";

const BAND_LEGEND: NonNullable<Figure["legend"]> = [
  ["─", COLOURS.accent, "Middle value"],
  ["■", "color-mix(in srgb, var(--accent) 25%, transparent)", "8 rows in 10"],
];

const flagLegend = (marked: FlaggedPeriod[]): NonNullable<Figure["legend"]> =>
  marked.length > 0 ? [["◆", COLOURS.flag, "Suspect period"]] : [];

/** The number of rows in each period, which shows a load that is missing or doubled. */
export function countsFigure(audit: AuditEvidence, marked: FlaggedPeriod[]): HTMLElement {
  const { starts, rows, countsBlanks } = audit.periods;
  const axis = timeAxis(audit);
  const positions = [...starts.keys()];
  const at = { x: (position: number) => axis.place(starts[position]), y: (position: number) => rows[position] };
  const title = (position: number): string => `${axis.label(starts[position])}\n${count(rows[position], "row")}`;
  return figure({
    title: "Rows in each period",
    legend: [...flagLegend(marked), ["─", COLOURS.accent, "Rows"]],
    caption:
      (countsBlanks ? "Every row is counted." : "A row that is blank in a column that the audit uses is not counted.") +
      whichPeriods(audit),
    options: (width) => ({
      inset: 10,
      insetTop: 22,
      x: axis.scale(width, starts),
      y: { label: "Rows", labelArrow: false, zero: true, nice: 4, grid: true, ticks: 4, tickFormat: tick },
      marks: [
        Plot.areaY(positions, { ...at, curve: "step", fill: COLOURS.accent, fillOpacity: 0.12 }),
        Plot.line(positions, { ...at, curve: "step", stroke: COLOURS.accent }),
        flagMarks(audit, marked, at.y),
        Plot.tip(positions, Plot.pointerX({ ...at, title })),
      ],
    }),
  });
}

/**
 * A column's stored values in each period. With a finding's `picture` its suspect rows are drawn one by one, among the
 * periods that are not flagged.
 */
export function valuesFigure(audit: AuditEvidence, marked: FlaggedPeriod[], picture?: Picture): HTMLElement {
  const { starts, rows, flagged, sampled } = audit.periods;
  const { name, bands } = audit.columns[picture?.column ?? 0];
  const axis = timeAxis(audit);
  const hidden = new Set(picture ? flagged.map(({ position }) => position) : []);
  const positions = [...starts.keys()].filter((position) => bands[position] && !hidden.has(position));
  const [low, middle, high] = [0, 1, 2].map(
    (k): Height =>
      (position) =>
        bands[position]?.[k],
  );
  const x = (position: number): number | Date => axis.place(starts[position]);
  const suspect = picture?.suspect ?? [];
  const at = { x: ([time]: StoredPoint) => axis.place(time), y: ([, value]: StoredPoint) => value };
  const periodTip = (position: number): string =>
    `${axis.label(starts[position])}\nMiddle value ${rounded(middle(position) ?? NaN, 5)}`;
  const rowTip = ([time, value, row]: StoredPoint): string =>
    `${axis.label(time)}\n${printable(name)} ${asStored(value)}\nRow ${row} of the input`;
  return figure({
    title: `${printable(name)} in each period`,
    legend: [
      ...(picture ? [["◆", COLOURS.flag, "Suspect row"] as [string, string, string]] : flagLegend(marked)),
      ...(rows.some((size) => size > 1) ? BAND_LEGEND : []),
    ],
    caption:
      "The values are as stored." +
      whichPeriods(audit) +
      (rows.some((size) => size > sampled) ? ` The line and band are from ${count(sampled, "row")} a period.` : "") +
      (picture?.isThinned ? ` A sample of ${count(suspect.length, "suspect row")} is drawn.` : ""),
    options: (width) => ({
      height: picture ? 300 : 260,
      inset: 10,
      insetTop: picture ? 10 : 22,
      x: axis.scale(width, starts),
      y: valueScale(name, [...positions.flatMap((position) => bands[position] ?? []), ...suspect.map(at.y)]),
      marks: [
        Plot.areaY(positions, { x, y1: low, y2: high, fill: COLOURS.accent, fillOpacity: 0.18 }),
        Plot.line(positions, { x, y: middle, stroke: COLOURS.accent }),
        picture
          ? [
              Plot.dot(suspect, { ...at, className: "suspect", symbol: "diamond2", r: 4, fill: COLOURS.flag }),
              Plot.tip(suspect, Plot.pointer({ ...at, title: rowTip })),
            ]
          : [flagMarks(audit, marked, middle), Plot.tip(positions, Plot.pointerX({ x, y: middle, title: periodTip }))],
      ],
    }),
  });
}
