import * as Plot from "@observablehq/plot";
import { rounded } from "../../../../connectors/sinks/terminal/text.js";
import { fill, h, note } from "./dom.js";
import { separateLabels } from "./labels.js";
import { COLOURS } from "./theme.js";

export interface Figure {
  title: string;
  /** How to read it. Screen readers get this in place of the marks. */
  caption: string;
  legend?: [sign: string, colour: string, meaning: string][];
  options: (width: number) => Plot.PlotOptions;
  /** Called on a click, with the datum that a pointer mark has in focus. */
  pick?: (datum: unknown) => void;
}

export function tick(value: number): string {
  const size = Math.abs(value);
  if (size > 0 && size < 1e-3) return Number(value.toPrecision(3)).toExponential();
  if (size >= 1e9 && size < 1e12) return `${rounded(value / 1e9, 5)}B`;
  if (size >= 1e6 && size < 1e9) return `${rounded(value / 1e6, 5)}M`;
  return size >= 1e4 && size < 1e6 ? `${rounded(value / 1e3, 5)}k` : rounded(value, 5);
}

/** A titled plot, drawn once it has a width and again when that changes. */
export function figure({ title, caption, legend = [], options, pick }: Figure): HTMLElement {
  const canvas = h("div", { class: "canvas", role: "img", "aria-label": `${title}. ${caption}` });
  let drawnAt = 0;
  new ResizeObserver(() => {
    const width = canvas.clientWidth;
    if (width === 0 || width === drawnAt) return;
    drawnAt = width;
    requestAnimationFrame(() => {
      const margins = { marginLeft: 52, marginBottom: 40, marginTop: 28, marginRight: 18 };
      const plot = Plot.plot({ width, height: 260, ...margins, style: { fontSize: "11.5px" }, ...options(width) });
      plot.addEventListener("click", () => void (plot.value && pick?.(plot.value)));
      fill(canvas, plot);
      separateLabels(plot);
    });
  }).observe(canvas);
  const keys = legend.map(([sign, colour, meaning]) =>
    h("span", {}, h("b", { style: `color:${colour}`, "aria-hidden": "true" }, sign), meaning),
  );
  return h(
    "figure",
    {},
    h("h3", {}, title),
    keys.length > 0 && h("div", { class: "legend" }, keys),
    canvas,
    h("figcaption", {}, note(caption)),
  );
}

/** A dashed line across a plot, with its name. */
export function cutoff(axis: "x" | "y", value: number, label: string): Plot.Markish[] {
  const line = { stroke: COLOURS.muted, strokeDasharray: "4 3" };
  const text = { text: () => label, fill: COLOURS.muted, stroke: COLOURS.surface, strokeWidth: 4 };
  return axis === "y"
    ? [Plot.ruleY([value], line), Plot.text([value], { ...text, y: Plot.identity, frameAnchor: "left", dx: 4, dy: -8 })]
    : [
        Plot.ruleX([value], line),
        Plot.text([value], { ...text, x: Plot.identity, frameAnchor: "top", textAnchor: "end", dx: -4 }),
      ];
}
