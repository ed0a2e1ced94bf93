import { count } from "../../../connectors/sinks/terminal/text.js";
import type { CheckState, StoredFlag, StoredRun } from "../../history/reader.js";
import { h, section, type Child } from "../../report/browser/shared/dom.js";
import { facts, verdict } from "../../report/browser/shared/verdict.js";
import { get } from "./api.js";
import { areFindings, FINDING_MEANING, sentencesOf } from "./findings.js";
import { ago, badgeOf, checkLink, findingOf, lookOf, MEANING, needsLook, strip, toneOf } from "./status.js";

const RECENT_RUNS = 14;
const FIRST_SENTENCES = 3;
/** A card chooses its sentences among this many of the most influential flags. */
const LOADED_FLAGS = 50;
const WORST_FIRST = ["error", "failed", "warned", "passed"];

function headline(checks: CheckState[], areAudits: boolean): HTMLElement {
  const troubled = checks.filter(needsLook);
  const oldest = checks.map(({ lastRunAt }) => lastRunAt).sort()[0];
  if (troubled.length === 0) {
    const runs = checks.length === 1 ? "The check last ran" : `Of ${count(checks.length)} checks, the least recent ran`;
    return verdict("good", "The data looks fine", h("p", {}, `No flag is waiting for you. ${runs} `, ago(oldest), "."));
  }
  const open = checks.reduce((sum, check) => sum + check.open, 0);
  const errors = checks.filter(({ status }) => status === "error").length;
  return verdict(
    toneOf(troubled[0]),
    `${count(troubled.length)} of ${count(checks.length, "check")} ${troubled.length === 1 ? "needs" : "need"} a look`,
    open > 0 &&
      h(
        "p",
        {},
        h("strong", {}, `${count(open, areAudits ? "finding" : "flag")} open. `),
        areAudits ? FINDING_MEANING : MEANING,
      ),
    errors > 0 &&
      h("p", {}, h("strong", {}, `${count(errors, "check")} had an error, `), "so some data may be unchecked."),
  );
}

async function flagsOf({ name, open }: CheckState): Promise<StoredFlag[]> {
  return open === 0 ? [] : (await get<{ flags: StoredFlag[] }>("flags", { check: name, limit: LOADED_FLAGS })).flags;
}

async function card(check: CheckState, flags: StoredFlag[]): Promise<HTMLElement> {
  const { runs } = await get<{ runs: StoredRun[] }>("runs", { check: check.name, limit: RECENT_RUNS });
  return h(
    "article",
    { class: "card stack" },
    h("div", { class: "heading" }, h("h3", {}, checkLink(check.name)), badgeOf(lookOf(check.status, check.open))),
    h("p", {}, `${findingOf(check, areFindings(flags) ? "finding" : "flag")}.`),
    sentencesOf(flags, FIRST_SENTENCES, check.open),
    facts([
      ["Last run", ago(check.lastRunAt)],
      ["New flags", check.changes ? count(check.changes.new) : "–"],
      ["Rows", check.rows === null ? "–" : count(check.rows)],
    ]),
    strip(runs),
  );
}

export async function overview(all: CheckState[]): Promise<Child> {
  const checks = all.filter(({ retiredAt }) => retiredAt === undefined);
  const retired = all.filter((check) => !checks.includes(check)).map(({ name }) => h("li", {}, checkLink(name)));
  if (checks.length === 0)
    return verdict(
      "neutral",
      "No check has run yet",
      h("p", {}, "Run ", h("code", {}, "undue run checks.yaml"), ", and its results will appear here."),
      h("p", {}, "If you have, give ", h("code", {}, "undue serve"), " the same config file."),
    );
  const rank = (check: CheckState): number =>
    needsLook(check) ? WORST_FIRST.indexOf(check.status) : WORST_FIRST.length;
  const ordered = checks.toSorted((a, b) => rank(a) - rank(b));
  const flags = await Promise.all(ordered.map(flagsOf));
  const cards = await Promise.all(ordered.map((check, i) => card(check, flags[i])));
  const areAudits = flags.every((some) => some.length === 0 || areFindings(some));
  // Sentences need wider cards.
  const grid = h("div", { class: flags.some(areFindings) ? "grid pair" : "grid" }, cards);
  return [
    headline(ordered, areAudits),
    section("Checks", grid),
    retired.length > 0 && section("No longer in the config", h("ul", {}, retired)),
  ];
}
