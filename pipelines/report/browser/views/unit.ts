import * as Plot from "@observablehq/plot";
import { estimatesWith, why } from "../../../../connectors/sinks/terminal/table.js";
import { clipped, contrasted, count, printable, rounded } from "../../../../connectors/sinks/terminal/text.js";
import type { Listed } from "../../../../src/report/evidence.js";
import type { InfluenceRecord, TopRow } from "../../../../src/results.js";
import { h, note, type Child } from "../shared/dom.js";
import { figure, tick } from "../shared/plot.js";
import { table, type Column } from "../shared/table.js";
import { COLOURS } from "../shared/theme.js";
import { callout } from "../shared/verdict.js";
import { rowsFigure } from "./rows.js";
import type { View } from "./view.js";

const MOST_BARS = 15;

/** Cuts the middle, since the levels of a factor differ only at the end. */
const abridged = (name: string, letters: number): string =>
  name.length <= letters
    ? name
    : `${name.slice(0, Math.floor((letters - 1) / 2))}…${name.slice(-Math.ceil((letters - 1) / 2))}`;

function shiftFigure({ summary, noun }: View, record: InfluenceRecord): Child {
  const { dfbeta, dfbetas } = record;
  if (!dfbeta || !dfbetas) return null;
  const estimates = estimatesWith(record, summary);
  const all = Object.entries(dfbetas).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  const moves = all.slice(0, MOST_BARS).map(([name, value], place) => ({
    place,
    name: printable(name),
    move: -value,
    change: Object.hasOwn(estimates, name)
      ? contrasted(estimates[name], estimates[name] - dfbeta[name]).join(" → ")
      : `by ${rounded(-dfbeta[name])}`,
  }));
  const reach = 1.1 * Math.max(1, ...moves.map(({ move }) => Math.abs(move)));
  const longest = (key: "name" | "change"): number => Math.max(...moves.map((move) => move[key].length));
  return figure({
    title: "How the estimates move without it",
    caption:
      `Each bar is the change when this ${noun} is left out. One that passes a dashed line is large.` +
      (all.length > MOST_BARS ? ` These are the ${MOST_BARS} largest of ${all.length}.` : ""),
    options(width) {
      const letters = Math.min(longest("name"), Math.floor(width / 19));
      return {
        height: Math.max(130, 64 + 30 * moves.length),
        marginTop: 12,
        marginLeft: 14 + 6.6 * letters,
        marginRight: 12 + 6.8 * longest("change"),
        x: {
          domain: [-reach, reach],
          label: "Standard errors",
          labelAnchor: "center",
          labelArrow: false,
          ticks: 3,
          tickFormat: tick,
        },
        y: {
          type: "band",
          label: null,
          padding: 0.4,
          tickSize: 0,
          tickFormat: (place: number) => abridged(moves[place].name, letters),
        },
        marks: [
          Plot.ruleX([-1, 1], { stroke: COLOURS.muted, strokeDasharray: "4 3" }),
          Plot.barX(moves, { x: "move", y: "place", fill: COLOURS.accent, title: "name" }),
          Plot.ruleX([0]),
          Plot.text(moves, { y: "place", text: "change", frameAnchor: "right", textAnchor: "start", dx: 8 }),
        ],
      };
    },
  });
}

function responseFigure({ cookByResponse }: InfluenceRecord): Child {
  if (!cookByResponse) return null;
  const parts = Object.entries(cookByResponse).map(([name, part]) => ({ name: printable(name), part }));
  return figure({
    title: "Distance by response",
    caption: "Its Cook's distance, split among the standardised responses. Its rows are drawn for the largest.",
    options: () => ({
      height: 64 + 30 * parts.length,
      marginTop: 12,
      marginLeft: 110,
      x: { label: "Part of Cook's distance", ticks: 4, tickFormat: tick },
      y: { type: "band", label: null, padding: 0.4, tickFormat: (name: string) => clipped(name, 15) },
      marks: [Plot.barX(parts, { x: "part", y: "name", fill: COLOURS.accent, sort: { y: "-x" } }), Plot.ruleX([0])],
    }),
  });
}

function topRowsTable(rows: TopRow[]): Child {
  const has = (field: keyof TopRow): boolean => rows.some((row) => row[field] != null);
  const columns: (Column<TopRow> | false)[] = [
    {
      title: "Row",
      value: ({ row }) => row,
      show: ({ row, file, fileRow }) =>
        file === undefined ? String(row) : `${row} (row ${fileRow} of ${printable(file)})`,
    },
    {
      title: "Observed",
      numeric: true,
      value: ({ observed }) => observed,
      show: ({ observed }) => rounded(observed, 6),
    },
    {
      title: "Expected",
      numeric: true,
      value: ({ expected }) => expected,
      show: ({ observed, expected }) => contrasted(observed, expected)[1],
    },
    has("expectedGivenCluster") && {
      title: "Given its cluster",
      numeric: true,
      value: (row) => row.expectedGivenCluster,
    },
    rows.length > 1 &&
      has("share") && {
        title: "Share",
        numeric: true,
        minor: true,
        value: ({ share }) => share,
        show: ({ share }) => `${Math.round(100 * (share ?? 0))}%`,
      },
  ];
  return table({ label: "rows to look at", rows, columns: columns.filter((column) => column !== false) }).element;
}

/** One unit: why it is listed, its rows, and what it does to the estimates. */
export function unitView(view: View, unit: Listed): Child {
  const { record } = unit;
  const reasons = why(record, view.summary);
  const words = record.flagged ? ` is flagged: ${reasons}.` : ` is not flagged${reasons && `, though ${reasons}`}.`;
  return [
    callout(
      record.flagged ? "flag" : "neutral",
      h("b", {}, view.nameOf(record.id)),
      words,
      record.size > 1 && ` It has ${count(record.size, "row")}.`,
    ),
    h(
      "div",
      { class: "grid pair" },
      rowsFigure(view, unit),
      h(
        "div",
        { class: "stack" },
        record.topRows?.length ? topRowsTable(record.topRows) : null,
        shiftFigure(view, record),
        responseFigure(record),
      ),
    ),
    !view.evidence.rows && note("Raw rows were left out of this report."),
  ];
}
