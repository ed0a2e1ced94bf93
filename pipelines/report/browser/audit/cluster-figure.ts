import * as Plot from "@observablehq/plot";
import { clipped, count, printable } from "../../../../connectors/sinks/terminal/text.js";
import type { AuditEvidence, Picture, StoredPoint } from "../../../../src/report/evidence.js";
import type { InfluenceRecord } from "../../../../src/results.js";
import { figure, type Figure } from "../shared/plot.js";
import { COLOURS } from "../shared/theme.js";
import { asStored, timeAxis, valueScale } from "./axes.js";

export const ONE_OF_SEVERAL = "This is one of the series that the finding is about.";

/** Lines would mislead where rows share a time. */
export const isSeries = (points: StoredPoint[]): boolean =>
  points.length > 1 && new Set(points.map(([time]) => time)).size === points.length;

/** A load that came twice would otherwise turn every line into dots. */
export const withoutCopies = (points: StoredPoint[]): StoredPoint[] =>
  points.filter(([time, value], i) => time !== points[i - 1]?.[0] || value !== points[i - 1][1]);

export const suspectKey = ({ pattern }: InfluenceRecord): NonNullable<Figure["legend"]>[number] =>
  pattern === "duplicated"
    ? ["◇", COLOURS.flag, "Copy"]
    : ["◆", COLOURS.flag, pattern === "stuck" ? "Stuck value" : "Suspect row"];

/** A picture's own rows, with the suspect ones marked and some of them joined by a `line`. */
export function ownMarks(
  audit: AuditEvidence,
  { pattern }: InfluenceRecord,
  { column, suspect, sound, table }: Picture,
  line: StoredPoint[],
): Plot.Markish[] {
  const axis = timeAxis(audit);
  const at = { x: ([time]: StoredPoint) => axis.place(time), y: ([, value]: StoredPoint) => value };
  const tip = ([time, value, row]: StoredPoint): string => {
    const inFile = table.find((other) => other.row === row)?.fileRow;
    return [
      audit.time && axis.label(time),
      `${printable(audit.columns[column].name)} ${asStored(value)}`,
      inFile === undefined ? `Row ${row} of the input` : `Row ${inFile}`,
    ]
      .filter(Boolean)
      .join("\n");
  };
  return [
    Plot.line(line, { ...at, stroke: COLOURS.accent, strokeWidth: 1.3 }),
    Plot.dot(sound, { ...at, r: sound.length > 60 ? 1.6 : 2.8, fill: COLOURS.accent }),
    Plot.dot(suspect, {
      ...at,
      className: "suspect",
      symbol: "diamond2",
      r: suspect.length > 40 ? 3 : suspect.length > 5 ? 4.5 : 6.5,
      ...(pattern === "duplicated" ? { stroke: COLOURS.flag, strokeWidth: 1 } : { fill: COLOURS.flag }),
    }),
    Plot.tip([...sound, ...suspect], Plot.pointer({ ...at, title: tip })),
  ];
}

/** A flagged cluster's stored values over time, with its suspect rows marked, in front of some peers. */
export function clusterFigure(
  audit: AuditEvidence,
  record: InfluenceRecord,
  picture: Picture,
  clusterColumn: string | null,
): HTMLElement {
  const { column, member, suspect, sound, isThinned } = picture;
  const { name } = audit.columns[column];
  const peers = audit.columns[column].peers.map(withoutCopies);
  const axis = timeAxis(audit);
  const at = { x: ([time]: StoredPoint) => axis.place(time), y: ([, value]: StoredPoint) => value };
  const own = [...sound, ...suspect].sort((a, b) => a[0] - b[0]);
  const all = [...own, ...peers.flat()];
  const isJoined = (points: StoredPoint[]): boolean => audit.time !== null && isSeries(points);
  const subject = `${printable(clusterColumn ?? "row")} ${clipped(printable(member ?? record.cluster), 40)}`;
  const legend: Figure["legend"] = suspect.length > 0 ? [suspectKey(record)] : [];
  if (sound.length > 0) legend.push(["●", COLOURS.accent, suspect.length > 0 ? "Its other rows" : "Its rows"]);
  legend.push([peers.some(isJoined) ? "─" : "·", COLOURS.quiet, `${count(peers.length)} others, for comparison`]);
  return figure({
    title: `${printable(name)} of ${subject}`,
    legend,
    caption: [
      "The values are as stored.",
      member !== undefined && ONE_OF_SEVERAL,
      record.pattern === "duplicated" && "Each copy lies on the row that it repeats.",
      isThinned && "It has too many rows to draw, so these are an even choice of them.",
      suspect.length === 0 &&
        member === undefined &&
        record.finding?.rows !== 0 &&
        "The suspect values cannot be drawn, since they are not finite numbers.",
    ]
      .filter(Boolean)
      .join(" "),
    options: (width) => ({
      height: 300,
      inset: 10,
      x: axis.scale(
        width,
        all.map(([time]) => time),
      ),
      y: valueScale(name, all.map(at.y)),
      marks: [
        peers
          .filter(isJoined)
          .map((peer) => Plot.line(peer, { ...at, stroke: COLOURS.quiet, strokeOpacity: 0.35, strokeWidth: 1 })),
        Plot.dot(peers.filter((peer) => !isJoined(peer)).flat(), { ...at, r: 2, fill: COLOURS.quiet, opacity: 0.5 }),
        ownMarks(audit, record, picture, [own, sound].map(withoutCopies).find(isJoined) ?? []),
      ],
    }),
  });
}
