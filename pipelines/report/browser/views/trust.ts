import * as Plot from "@observablehq/plot";
import { isClean } from "../../../../connectors/sinks/dominant.js";
import { count, rounded } from "../../../../connectors/sinks/terminal/text.js";
import type { Child } from "../shared/dom.js";
import { figure } from "../shared/plot.js";
import { COLOURS } from "../shared/theme.js";
import type { View } from "./view.js";

const LEVEL = 0.05;
/** Smaller p-values are drawn at this many decades, so that the bulk stays visible. */
const DECADES = 8;

/** Wilson and Hilferty's quantile of a gamma variable, at a normal deviate. */
const gammaAt = (shape: number, z: number): number => shape * (1 - 1 / (9 * shape) + z / (3 * Math.sqrt(shape))) ** 3;

/** Compares the share of small p-values with what chance and the flags account for, to three standard deviations. */
function reading({ evidence: { pValues, isMisfit }, summary, noun }: View): string {
  const share = pValues.filter((value) => value < LEVEL).length / pValues.length;
  const slack = 3 * Math.sqrt((LEVEL * (1 - LEVEL)) / pValues.length);
  const found = `${rounded(100 * share, 2)}% of the ${noun}s have p below 0.05, where chance gives 5%.`;
  if (isMisfit) return `${found} Far too many are very small: the p-values do not fit these data, so use undue audit.`;
  if (share > 2 * LEVEL + slack || share - summary.flagged / summary.units > LEVEL + slack)
    return `${found} That is too many: the model may not suit the data, so read flags with care.`;
  if (share < LEVEL - slack) return `${found} That is few: the test is cautious here, or gross ${noun}s hide others.`;
  if (!isClean({ flagged: 0, dominant: summary.dominant }))
    return `${found} But an unflagged ${noun} dominates the fit, which p-values do not show.`;
  return `${found} That gives no reason to doubt the model.`;
}

/** The Q-Q plot of the p-values. */
export function trustFigure(view: View): Child {
  const { pValues, isSampled } = view.evidence;
  const n = pValues.length;
  if (n === 0) return null;
  const points = pValues.map((value, i) => {
    // The i-th smallest of n uniform values is near 1 - exp(-G / m) for a gamma G, with m set to give its median.
    const expected = (i + 2 / 3) / (n + 1 / 3);
    const at = (z: number): number => -Math.log10(1 - (1 - expected) ** (gammaAt(i + 1, z) / gammaAt(i + 1, 0)));
    return { x: at(0), low: at(1.96), high: at(-1.96), y: Math.min(DECADES, -Math.log10(value)) };
  });
  const tickFormat = (decades: number): string => (Number.isInteger(decades) ? rounded(10 ** -decades) : "");
  return figure({
    title: "Can the model be trusted?",
    caption:
      `${reading(view)} If the model holds, the dots follow the line within its band, and only bad ${view.noun}s rise at the right.` +
      (points[0].y === DECADES ? " Triangles are off the scale." : "") +
      (isSampled ? ` Drawn from an even sample of ${count(n)} of ${count(view.summary.units)}.` : ""),
    options: () => ({
      inset: 6,
      x: {
        label: "p-value expected by chance",
        labelArrow: false,
        ticks: [0, 1, 2, 3].filter((at) => at <= points[0].x),
        tickFormat,
      },
      y: {
        label: "p-value found",
        labelArrow: false,
        grid: true,
        ticks: [0, 1, 2, 3, 4, 6, 8].filter((at) => at <= Math.max(points[0].y, points[0].high)),
        tickFormat,
      },
      marks: [
        Plot.areaY(points, { x: "x", y1: "low", y2: "high", fill: COLOURS.quiet, fillOpacity: 0.2 }),
        Plot.line(points, { x: "x", y: "x", stroke: COLOURS.muted, strokeWidth: 1 }),
        Plot.dot(points, {
          x: "x",
          y: "y",
          r: 2.5,
          fill: COLOURS.accent,
          symbol: ({ y }: { y: number }) => (y === DECADES ? "triangle" : "circle"),
        }),
      ],
    }),
  });
}
