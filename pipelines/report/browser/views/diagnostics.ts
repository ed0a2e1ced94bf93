import * as Plot from "@observablehq/plot";
import { clipped, count, printable, rounded } from "../../../../connectors/sinks/terminal/text.js";
import { SCALES, type Binned, type Listed, type Plotted } from "../../../../src/report/evidence.js";
import { h, note, section, type Child } from "../shared/dom.js";
import { cutoff, figure, tick } from "../shared/plot.js";
import { COLOURS } from "../shared/theme.js";
import type { View } from "./view.js";

type Dot = Plotted & { unit?: Listed };
type Cell = Binned["cells"][number];

const LABELS: Partial<Record<string, string>> = {
  index: "Position in the input",
  size: "Rows",
  cook: "Cook's distance",
  scaledCook: "Scaled distance",
  leverage: "Leverage",
  perturbation: "Perturbation",
  residual: "Residual",
  caseWeight: "Local influence of the weight",
  response: "Local influence of the response",
  direction: "Direction of largest curvature",
};
const labelOf = (name: string): string => LABELS[name] ?? name;

const CAPTIONS: Partial<Record<string, string>> = {
  cook: "How far all the estimates move when one is left out.",
  scaledCook: "The distance against what is normal for the size and design, in standard deviations.",
  leverage: "How much weight the covariates alone give each one.",
};

/** The rule's own cutoffs on a measure, or else the customary ones, which flag nothing here. */
function cutoffsOf({ summary, evidence, noun }: View, name: string): [number, string][] {
  const { rule, cutoffs, units, outlierBound } = summary;
  if (rule.name === "threshold" && rule.measure === name) return [[rule.threshold, "threshold"]];
  if (cutoffs && (name === "cook" || name === "relativeLeverage")) return [[cutoffs[name], "cutoff"]];
  if (cutoffs && name === "leverage") return [[cutoffs.relativeLeverage / (1 + cutoffs.relativeLeverage), "cutoff"]];
  if (name === "cook") return [[4 / units, "4/n"]];
  if (name === "leverage") return [[(2 * (summary.effectiveDf ?? evidence.coefficients)) / units, "2p/n"]];
  if (name !== "residual" || noun !== "row" || summary.responses) return [];
  const bounds: [number, string] = outlierBound ? [Math.sqrt(outlierBound), "outlier bound"] : [2, "±2"];
  return [bounds, [-bounds[0], ""]];
}

function scatter(view: View, x: string, y: string, title: string, caption: string): Child {
  const { listed, others, bins } = view.evidence;
  const all: Dot[] = [...others, ...listed.map((unit) => ({ id: unit.record.id, point: unit.point, unit }))];
  const dots = all.filter(({ point }) => point[x] !== undefined && point[y] !== undefined);
  const cells = bins.find((grid) => grid.x === x && grid.y === y)?.cells ?? [];
  // Nothing is learnt from a measure that all units share, such as the size in a balanced design.
  const places = [...dots.map(({ point }) => point[x] ?? 0), ...cells.map(([from]) => from)];
  if (!places.some((place) => Math.abs(place - places[0]) > 1e-5 * Math.abs(place))) return null;
  const at = { x: ({ point }: Dot) => point[x], y: ({ point }: Dot) => point[y] };
  const flagged = dots.filter(({ unit }) => unit?.record.flagged);
  const highest = (flagged.length > 0 ? flagged : dots)
    .toSorted((a, b) => Math.abs(at.y(b) ?? 0) - Math.abs(at.y(a) ?? 0))
    .slice(0, 1);
  const most = Math.max(2, ...cells.map((cell) => cell[4]));
  const [x1, x2, y1, y2] = [0, 1, 2, 3].map((k) => (cell: Cell) => cell[k]);
  const tallest = Math.max(1, ...dots.map((dot) => at.y(dot) ?? 0), ...cells.map(y2));
  const decades = [0, 1, 3, 10, 30, 100, 1e3, 1e4, 1e5, 1e6].filter((value) => value <= tallest);
  return figure({
    title,
    caption,
    pick: (dot) => (dot as Dot).unit && view.select((dot as Required<Dot>).unit),
    options: (width) => ({
      inset: 8,
      height: 240,
      x: { label: labelOf(x), ticks: width / 120, tickFormat: tick },
      y: { label: labelOf(y), type: SCALES[y], grid: true, ticks: y === "scaledCook" ? decades : 3, tickFormat: tick },
      opacity: { type: "log", domain: [1, most], range: [0.3, 1] },
      marks: [
        Plot.rect(cells, {
          x1,
          x2,
          y1,
          y2,
          shapeRendering: "crispEdges",
          fill: COLOURS.quiet,
          fillOpacity: (cell: Cell) => cell[4],
        }),
        Plot.dot(
          dots.filter(({ unit }) => !unit?.record.flagged),
          { ...at, r: 2.3, fill: COLOURS.quiet, fillOpacity: 0.75 },
        ),
        Plot.dot(flagged, { ...at, symbol: "diamond2", r: flagged.length > 50 ? 3 : 5, fill: COLOURS.flag }),
        cutoffsOf(view, x).map((line) => cutoff("x", ...line)),
        cutoffsOf(view, y).map((line) => cutoff("y", ...line)),
        Plot.text(highest, {
          ...at,
          text: ({ id }: Dot) => clipped(printable(id), 10),
          dy: -11,
          stroke: COLOURS.surface,
          fill: COLOURS.text,
        }),
        Plot.tip(
          dots,
          Plot.pointer({
            ...at,
            title: (dot: Dot) => `${view.nameOf(dot.id)}\n${labelOf(y)} ${rounded(at.y(dot) ?? 0)}`,
          }),
        ),
      ],
    }),
  });
}

/** The plots of every unit. */
export function diagnosticsView(view: View): Child {
  const { evidence, summary, noun } = view;
  // An audit's periods are listed and flagged too, but they are not among the units.
  const listed = evidence.listed.filter(({ record }) => record.scope !== "period").length;
  const flagged = summary.flagged - (summary.audit?.flaggedPeriods ?? 0);
  const rest = summary.units - listed;
  const unlisted = flagged > listed ? `, ${count(flagged - listed)} of them flagged,` : "";
  const figures = [
    evidence.measures.map((name) =>
      scatter(view, "index", name, labelOf(name), CAPTIONS[name] ?? `For each ${noun}, in the order of the input.`),
    ),
    scatter(
      view,
      "leverage",
      "residual",
      "Leverage and residual",
      `Influence needs both: unusual covariates, and a poor fit.${noun === "row" ? "" : " The residual is a root mean square, near 1 for a good fit."}`,
    ),
    ["size", "perturbation"].map((x) => [
      scatter(
        view,
        x,
        "cook",
        `Distance by ${x}`,
        `The raw distance grows with ${x === "size" ? "size" : "perturbation, which is half the leverage"}, even in sound data.`,
      ),
      scatter(
        view,
        x,
        "scaledCook",
        `Scaled distance by ${x}`,
        `Scaling takes that trend away, so ${noun}s can be compared.`,
      ),
    ]),
  ];
  return section(
    `Every ${noun}`,
    note(
      h("b", { style: `color:${COLOURS.flag}` }, "◆"),
      ` is a flagged ${noun}. Dashed lines named 4/n, 2p/n or ±2 are rules of thumb, and decide no flag.`,
      evidence.bins.length > 0
        ? ` The ${count(listed)} listed above are drawn one by one. The other ${count(rest)}${unlisted} are binned: a stronger cell holds more.`
        : unlisted && ` The ${count(rest)} that are not listed${unlisted} are plain dots.`,
    ),
    h("div", { class: "grid" }, figures),
  );
}
