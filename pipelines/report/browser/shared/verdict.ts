import { printable } from "../../../../connectors/sinks/terminal/text.js";
import { h, type Child } from "./dom.js";

export type Tone = "good" | "flag" | "error" | "neutral";

/** Each tone has a sign, so that colour is never alone. */
const SIGNS: Record<Tone, string> = { good: "✓", flag: "!", error: "✕", neutral: "i" };

const sign = (tone: Tone): HTMLElement => h("span", { class: "sign", "aria-hidden": "true" }, SIGNS[tone]);

/** The answer in large type, and what it means. */
export const verdict = (tone: Tone, title: string, ...details: Child[]): HTMLElement =>
  h("div", { class: `verdict ${tone}` }, sign(tone), h("div", {}, h("h1", {}, title), details));

export const badge = (tone: Tone, text: string): HTMLElement => h("span", { class: `badge ${tone}` }, sign(tone), text);

export const callout = (tone: Tone, ...children: Child[]): HTMLElement =>
  h("div", { class: `callout ${tone}` }, sign(tone), h("div", {}, children));

/** The list of what an audit could not judge, unless it is empty. */
export const notJudgedCallout = (list = ""): Child =>
  list && callout("neutral", h("b", {}, "Not judged is not passed: "), printable(list));

/** A row of figures, each with its label. */
export const facts = (entries: [label: string, value: Child][]): HTMLElement =>
  h(
    "dl",
    { class: "facts" },
    entries.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );
