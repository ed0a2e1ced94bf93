import * as Plot from "@observablehq/plot";
import { count, printable, rounded } from "../../../connectors/sinks/terminal/text.js";
import type { CoefficientPoint, StoredRun } from "../../history/reader.js";
import { button, h, note, type Child } from "../../report/browser/shared/dom.js";
import { figure, tick } from "../../report/browser/shared/plot.js";
import { COLOURS } from "../../report/browser/shared/theme.js";
import { viewOf } from "./api.js";
import { flagsOf, lookOf, when } from "./status.js";

const [GOOD, ERROR] = ["var(--good)", "var(--error)"];
const FIRST_COEFFICIENTS = 6;

function timeAxis(width: number, runs: number): Plot.ScaleOptions {
  // Plot would name a lone time to the millisecond.
  const tickFormat = runs === 1 ? (time: Date): string => when(time.toISOString()) : undefined;
  return { type: "utc", label: null, ticks: width / 90, inset: 10, tickFormat };
}

export function flagTrend(newestFirst: StoredRun[]): HTMLElement {
  const runs = newestFirst.toReversed();
  const judged = runs.filter(({ changes }) => changes);
  const x = ({ startedAt }: StoredRun): Date => new Date(startedAt);
  const most = Math.max(1, ...judged.map((run) => Math.max(flagsOf(run), run.changes?.resolved ?? 0)));
  const signs = (kind: "new" | "resolved", sign: string, fill: string): Plot.Markish =>
    Plot.text(
      judged.filter(({ changes }) => changes?.[kind]),
      { x, y: (run: StoredRun) => run.changes?.[kind], text: () => sign, fill, fontSize: 13 },
    );
  const title = (run: StoredRun): string =>
    [
      `${when(run.startedAt)} UTC: ${lookOf(run.status, flagsOf(run)).label}`,
      ...Object.entries(run.changes ?? {}).map(([kind, flags]) => `${count(flags as number)} ${kind}`),
    ].join("\n");
  return figure({
    title: "Flags in each run",
    caption: "Acknowledged flags are left out. Click a run to open it, or find it in the table of runs.",
    legend: [
      ["━", COLOURS.accent, "Open"],
      ["▲", COLOURS.flag, "New"],
      ["▼", GOOD, "Resolved"],
      ["✕", ERROR, "Error"],
    ],
    pick: (run) => (location.hash = viewOf({ run: (run as StoredRun).id })),
    options: (width) => ({
      height: 220,
      x: timeAxis(width, runs.length),
      y: { domain: [0, most], nice: true, grid: true, label: "Flags", ticks: Math.min(most, 5), tickFormat: tick },
      marks: [
        Plot.lineY(judged, { x, y: flagsOf, stroke: COLOURS.accent, curve: "step-after" }),
        Plot.dot(judged.slice(judged.length > width / 12 ? -1 : 0), { x, y: flagsOf, fill: COLOURS.accent, r: 2.5 }),
        signs("new", "▲", COLOURS.flag),
        signs("resolved", "▼", GOOD),
        Plot.text(
          runs.filter(({ status }) => status === "error"),
          { x, y: () => 0, text: () => "✕", fill: ERROR, fontSize: 14, fontWeight: 700 },
        ),
        Plot.tip(runs, Plot.pointerX({ x, y: flagsOf, title })),
      ],
    }),
  });
}

function coefficientTrend(name: string, fits: CoefficientPoint[]): HTMLElement {
  const points = fits
    .filter(({ coefficients }) => Number.isFinite(coefficients[name]))
    .map(({ time, coefficients, standardErrors }) => {
      const [value, margin] = [coefficients[name], 1.96 * (standardErrors[name] ?? 0)];
      return { time: new Date(time), value, low: value - margin, high: value + margin };
    });
  const band = { x: "time", y1: "low", y2: "high" };
  const [first, last] = [points.at(0), points.at(-1)].map((point) => (point ? rounded(point.value) : "unknown"));
  return figure({
    title: printable(name),
    caption: points.length > 1 ? `Latest ${last}; first ${first}.` : `${last}, from one run.`,
    options: (width) => ({
      height: 170,
      marginTop: 10,
      x: timeAxis(width, points.length),
      y: { grid: true, label: null, ticks: 4, tickFormat: tick },
      marks: [
        points.length > 1
          ? Plot.areaY(points, { ...band, fill: COLOURS.accent, fillOpacity: 0.15 })
          : Plot.ruleX(points, { ...band, stroke: COLOURS.accent, strokeOpacity: 0.15, strokeWidth: 14 }),
        Plot.lineY(points, { x: "time", y: "value", stroke: COLOURS.accent }),
        Plot.dot(points.slice(-1), { x: "time", y: "value", fill: COLOURS.accent }),
        Plot.tip(points, Plot.pointerX({ x: "time", y: "value" })),
      ],
    }),
  });
}

export function coefficientTrends(fits: CoefficientPoint[]): Child {
  const names = Object.keys(fits.at(-1)?.coefficients ?? {});
  if (names.length === 0) return h("p", {}, "No run has fitted the model.");
  const drawn = (some: string[]): HTMLElement[] => some.map((name) => coefficientTrend(name, fits));
  const grid = h("div", { class: "grid", tabindex: "-1" }, drawn(names.slice(0, FIRST_COEFFICIENTS)));
  const more = button(`Show all ${count(names.length)}`, () => {
    grid.append(...drawn(names.slice(FIRST_COEFFICIENTS)));
    grid.focus({ preventScroll: true });
    more.remove();
  });
  return [
    note(
      "The model's estimates in each run, with 95% intervals. A sudden step means that the data or the model changed.",
    ),
    grid,
    names.length > FIRST_COEFFICIENTS && h("div", {}, more),
  ];
}
