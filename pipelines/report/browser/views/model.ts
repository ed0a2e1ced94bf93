import * as Plot from "@observablehq/plot";
import { count, pageStyle, rounded } from "../../../../connectors/sinks/terminal/text.js";
import { together } from "../../../../connectors/sinks/terminal/together.js";
import type { ByCoefficient, FittedCurve, Summary } from "../../../../src/results.js";
import { h, note, section, type Child } from "../shared/dom.js";
import { figure, tick } from "../shared/plot.js";
import { table, type Column } from "../shared/table.js";
import { COLOURS } from "../shared/theme.js";
import { facts } from "../shared/verdict.js";
import { trustFigure } from "./trust.js";
import type { View } from "./view.js";

/** Sets, pairs and flips, in the terminal's words. The refit without the flags is in the model's table instead. */
export function togetherView(summary: Summary, noun: string): Child {
  const paragraphs = together({ ...summary, withoutFlagged: undefined, peel: undefined }, noun, pageStyle(1e6, false));
  const cards = paragraphs.map(([heading, ...items]) =>
    h(
      "div",
      { class: "card" },
      h("p", {}, heading),
      h(
        "ul",
        {},
        items.map((item) => h("li", {}, item.replace(/^ *- /, "").replaceAll(" -> ", " → "))),
      ),
    ),
  );
  return cards.length > 0 && section(`Several ${noun}s together`, cards);
}

function curveFigure({ term, variable, knots, points }: FittedCurve, response?: string): Child {
  const bound =
    (sign: number) =>
    (point: FittedCurve["points"][number]): number =>
      point.value + sign * 1.96 * point.standardError;
  return figure({
    title: `The fitted curve ${term}${response ? ` of ${response}` : ""}`,
    caption:
      "With the intercept, on the scale of the link. The band is 95% at each point, and the marks below are the knots.",
    options: (width) => ({
      x: { label: variable, ticks: width / 90, tickFormat: tick },
      y: { label: term, grid: true, ticks: 5, tickFormat: tick, insetBottom: 12 },
      marks: [
        Plot.areaY(points, { x: "time", y1: bound(-1), y2: bound(1), fill: COLOURS.accent, fillOpacity: 0.18 }),
        Plot.line(points, { x: "time", y: "value", stroke: COLOURS.accent, strokeWidth: 2 }),
        Plot.dot(knots, {
          x: Plot.identity,
          frameAnchor: "bottom",
          dy: -5,
          symbol: "triangle",
          r: 2.5,
          fill: COLOURS.muted,
        }),
      ],
    }),
  });
}

function coefficientTable(summary: Summary): Child {
  const all = summary.peel?.withAll ?? summary;
  const column = (title: string, values: ByCoefficient | null | undefined, minor = false): Column<string>[] =>
    values
      ? [
          {
            title,
            minor,
            numeric: true,
            value: (name) => values[name],
            show: (name) => (typeof values[name] === "number" ? rounded(values[name], 4) : "–"),
          },
        ]
      : [];
  const columns: Column<string>[] = [
    { title: "Coefficient", value: (name) => name },
    ...column("Estimate", all.coefficients),
    ...column("Standard error", all.standardErrors, summary.withoutFlagged !== undefined),
    ...column("Robust error", summary.peel ? null : summary.robustStandardErrors, true),
    ...column("Without the flags", summary.withoutFlagged?.coefficients),
  ];
  return table({ label: "coefficients", rows: Object.keys(all.coefficients), columns, pageSize: 15 }).element;
}

export function modelView(summary: Summary, view?: View): Child {
  const {
    formula,
    model,
    rows,
    clusters,
    clusterColumn,
    dispersion,
    theta,
    randomEffects = [],
    correlation,
    peel,
    aliased,
  } = summary;
  const entries: [string, Child][] = [
    ["Formula", h("code", {}, formula)],
    ["Model", model],
    ["Data", count(rows, "row") + (clusterColumn === null ? "" : ` in ${count(clusters, "cluster")}`)],
    theta === undefined ? ["Dispersion", rounded(dispersion)] : ["Theta", rounded(theta)],
    ...randomEffects.map(({ group, terms, covariance }): [string, Child] => [
      `Standard deviations by ${group}`,
      terms.map((term, j) => `${term} ${rounded(Math.sqrt(covariance[j][j]))}`).join(", "),
    ]),
  ];
  if (correlation)
    entries.push([
      "Correlation",
      correlation.structure +
        (correlation.rho === undefined ? "" : `, ${rounded(correlation.rhoAtTypicalGap ?? correlation.rho)}`) +
        (correlation.typicalGap === undefined ? "" : ` at a gap of ${rounded(correlation.typicalGap)}`),
    ]);
  const curves =
    summary.curves?.map((curve, i) => curveFigure(curve, summary.responses?.[i])) ??
    (summary.curve && curveFigure(summary.curve));
  return section(
    "The model",
    h("div", { class: "card" }, facts(entries)),
    peel &&
      note(
        `Peeling set ${count(peel.setAside)} aside, and each was judged against the fit to the rest. “Estimate” is from all the data.`,
      ),
    aliased.length > 0 && note(`Left out because other columns determine them: ${aliased.join(", ")}.`),
    curves && coefficientTable(summary),
    h("div", { class: "grid pair" }, curves ?? coefficientTable(summary), view && trustFigure(view)),
  );
}
