import { count, printable } from "../../../connectors/sinks/terminal/text.js";
import type { Problem } from "../../history/outcome.js";
import type { CheckState, StoredRun } from "../../history/reader.js";
import { h } from "../../report/browser/shared/dom.js";
import { badge, callout, type Tone } from "../../report/browser/shared/verdict.js";
import { viewOf } from "./api.js";

export interface Look {
  tone: Tone;
  label: string;
}

const LOOKS: Record<StoredRun["status"], Look> = {
  error: { tone: "error", label: "Error" },
  failed: { tone: "error", label: "Failed" },
  warned: { tone: "flag", label: "Warned" },
  passed: { tone: "good", label: "Passed" },
  running: { tone: "neutral", label: "Running" },
  interrupted: { tone: "neutral", label: "Interrupted" },
};

export const flagsOf = ({ changes }: StoredRun): number => (changes ? changes.new + changes.ongoing : 0);

/** A check without limits passes whatever it flags, and must not look clean. */
export const lookOf = (status: StoredRun["status"], flags: number): Look =>
  status === "passed" && flags > 0 ? { tone: "flag", label: "Passed, with flags" } : LOOKS[status];

export const badgeOf = ({ tone, label }: Look): HTMLElement => badge(tone, label);

/** An acknowledgement counts at once, though the status is that of the last run. */
export const needsLook = ({ status, open }: CheckState): boolean => status === "error" || open > 0;
export const toneOf = (check: CheckState): Tone => (needsLook(check) ? lookOf(check.status, check.open).tone : "good");

/** `noun` is what the check's flags are called. */
export function findingOf({ status, open, acknowledged }: CheckState, noun = "flag"): string {
  if (status === "error") return "The last run had an error";
  if (open > 0) return `${count(open, noun)} to look at`;
  return acknowledged > 0 ? `Every ${noun} is acknowledged` : "Nothing is flagged";
}

export const MEANING =
  "A flag marks a cluster of rows that pulls the model's results unusually far. It may be bad data.";

export const when = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 16)}`;

function ageOf(time: string): string {
  const minutes = Math.floor((Date.now() - Date.parse(time)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 120) return `${count(minutes, "minute")} ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} hours ago` : `${count(Math.floor(minutes / 1440))} days ago`;
}

export const ago = (time: string): HTMLElement =>
  h("time", { datetime: time, title: `${when(time)} UTC` }, ageOf(time));

export function refreshAges(): void {
  for (const element of document.querySelectorAll("time")) element.textContent = ageOf(element.dateTime);
}

export const checkLink = (check: string): HTMLElement => h("a", { href: viewOf({ check }) }, printable(check));

const SHOWN_ERRORS = 5;

export const errorsOf = (errors: Problem[]): HTMLElement[] => [
  ...errors
    .slice(0, SHOWN_ERRORS)
    .map(({ segment, message, code }) =>
      callout("error", printable(`${segment === undefined ? "Error" : `Segment ${segment}`}: ${message} [${code}]`)),
    ),
  ...(errors.length > SHOWN_ERRORS ? [callout("error", `And ${count(errors.length - SHOWN_ERRORS)} more.`)] : []),
];

/** A sign for each run, oldest first. The table of runs says the same to a screen reader. */
export function strip(runs: StoredRun[]): HTMLElement {
  const looks = runs.map((run) => ({ ...lookOf(run.status, flagsOf(run)), time: when(run.startedAt) })).reverse();
  const clean = looks.filter(({ tone }) => tone === "good").length;
  const text = `${clean} of the last ${count(runs.length, "run")} clean, oldest first`;
  const signs = looks.map(({ tone, label, time }) => h("span", { title: `${time} UTC: ${label}` }, badge(tone, "")));
  return h("div", {}, h("div", { class: "strip", "aria-hidden": "true" }, signs), h("p", { class: "note" }, text));
}
