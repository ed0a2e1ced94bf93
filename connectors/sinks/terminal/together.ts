import type { FlipSet, SetRecord, Summary } from "../../../src/results.js";
import { shift, standardErrors } from "./table.js";
import { clipped, contrasted, count, printable, rounded, wrapped, type PageStyle } from "./text.js";

const IDS_NAMED = 10;
const PAIRS_NAMED = 5;
const COEFFICIENTS_NAMED = 5;

/** A sentence and the items beneath it. */
type Section = [heading: string, items: string[]];

/** The paragraphs on leaving out several units at once. `noun` is what a unit is called. */
export function together(summary: Summary, noun: string, style: PageStyle): string[][] {
  return [withoutFlagged, sets, pairs, flip]
    .map((section) => section(summary, noun))
    .filter((section) => section !== undefined)
    .map(([heading, items]) => [
      ...wrapped(heading, style.width),
      ...items.flatMap((item) => wrapped(item, style.width, "  - ")),
    ]);
}

function named(ids: string[]): string {
  const shown = ids.slice(0, IDS_NAMED).map((id) => clipped(printable(id), 200));
  return shown.join(", ") + (ids.length > IDS_NAMED ? ` and ${count(ids.length - IDS_NAMED)} more` : "");
}

function withoutFlagged(summary: Summary, noun: string): Section | undefined {
  const { peel, withoutFlagged: without } = summary;
  if (peel?.setAside === 0)
    return [
      `Peeling ${summary.flagged > summary.notEstimable ? `set no ${noun}` : `found no ${noun} to set`} aside, so the fit is to all the data.`,
      [],
    ];
  if (!without) return undefined;
  const all = peel?.withAll ?? summary;
  const moves = Object.entries(all.coefficients)
    .filter(([name]) => Object.hasOwn(without.coefficients, name))
    .map(([name, estimate]) => ({
      name,
      change: contrasted(estimate, without.coefficients[name]).join(" -> "),
      errors: Math.abs(estimate - without.coefficients[name]) / without.standardErrors[name],
    }))
    .sort((a, b) => b.errors - a.errors);
  const items = moves.slice(0, COEFFICIENTS_NAMED).map(({ name, change }) => {
    const errors = [all, without].map((fit) => rounded(fit.standardErrors[name]));
    return `${name}: ${change} (standard error ${errors.join(" -> ")})`;
  });
  if (moves.length > COEFFICIENTS_NAMED)
    items.push(`and ${count(moves.length - COEFFICIENTS_NAMED)} that move less, listed by --summary FILE`);
  const heading = peel
    ? `Peeling set ${count(peel.setAside, noun)} aside, and every ${noun} was judged against the fit to the rest. ` +
      `Estimates from all the data -> from the rest:`
    : `Estimates from all the data -> refitted without what is flagged:`;
  return [heading, items];
}

/** Sets are deleted from the fit to all the data, peeled or not. */
function setWords(set: SetRecord, summary: Summary): string {
  if (set.cook === null) return `${named(set.ids)}: some coefficient cannot be estimated without them`;
  const [name, change, errors] = shift(set, summary.peel?.withAll ?? summary);
  const refitted = typeof set.cookExact === "number" ? ` (${rounded(set.cookExact)} by a refit)` : "";
  const response = set.drivingResponse ? `, mostly through ${set.drivingResponse}` : "";
  return `${named(set.ids)}: ${name} moves most, ${change} (${errors} SEs); Cook's distance ${rounded(set.cook)}${refitted}${response}`;
}

function sets(summary: Summary, noun: string): Section | undefined {
  return (
    summary.sets && [`Leaving out each set of ${noun}s together:`, summary.sets.map((set) => setWords(set, summary))]
  );
}

function pairs(summary: Summary, noun: string): Section | undefined {
  if (!summary.pairs) return undefined;
  if (summary.pairs.length === 0) return [`No pair of ${noun}s could be left out.`, []];
  return [
    `The pairs of ${noun}s that move the fit most when both are left out (pairs are ranked, not tested):`,
    summary.pairs.slice(0, PAIRS_NAMED).map((set) => setWords(set, summary)),
  ];
}

function flip({ flip: found }: Summary, noun: string): Section | undefined {
  if (!found) return undefined;
  const { coefficient, estimate, standardError, significant, searched } = found;
  const words = (set: FlipSet | null, does: string, would: string): string =>
    set
      ? `It ${does} without ${count(set.ids.length, noun)} (${named(set.ids)}): a refit gives ${rounded(set.estimate)}, ` +
        `${standardErrors(set.estimate / set.standardError)} SEs from zero.`
      : `The search found no set of up to ${count(searched, noun)} that would ${would}.`;
  return [
    `With all the data, ${coefficient} is ${rounded(estimate)}, ${standardErrors(estimate / standardError)} SEs from zero: ` +
      `${significant ? "" : "not "}significant at the 5% level.`,
    [
      significant
        ? words(found.significance, "is no longer significant", "end its significance")
        : words(found.significance, "becomes significant", "make it significant"),
      words(found.sign, "changes sign", "change its sign"),
    ],
  ];
}
