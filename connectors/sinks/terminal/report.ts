import type { InfluenceRecord, RunSummary, Summary } from "../../../src/results.js";
import { isClean, isMild, leadingUnits, unflaggedDominant } from "../dominant.js";
import { hasModel, segmentedAuditVerdict } from "../findings.js";
import { notJudged } from "../not-judged.js";
import type { Shortlist } from "../ranking.js";
import { auditParagraphs, auditVerdict } from "./audit.js";
import { estimates, standardErrors, table } from "./table.js";
import { clipped, count, printable, rounded, wrapped, type PageStyle } from "./text.js";
import { together } from "./together.js";

const DOMINANT_NAMED = 5;

/** What the deleted units are called: `noun` in a sentence, and `column` when one holds their keys. */
interface UnitName {
  noun: "cluster" | "subgroup" | "row";
  column: string | null;
}

/** The whole page: the verdict, the ranked units, and what they were judged against. */
export function report(list: Shortlist | undefined, summary: Summary, style: PageStyle): string {
  const ranked = list?.ranked(summary) ?? [];
  const unit = unitName(summary);
  const leading = leadingUnits(summary).slice(0, DOMINANT_NAMED);
  const hasTable = leading.length + ranked.length > 0;
  const say = (text: string): string[] => wrapped(text, style.width);
  const legend =
    `"Moves most" is the coefficient that changes most when the ${unit.noun} is left out. ` +
    `"SEs" is that change in standard errors: 1 or more is large.` +
    (summary.peel?.setAside
      ? ` For a ${unit.noun} that was set aside, "With" is the fit to the rest with it put back.`
      : "");
  const ofCheck = (): string[][] => [
    say(verdict(summary, unit)).map((line) => style.verdict(line, isClean(summary))),
    say(dominance(summary, unit)).map((line) => style.verdict(line, false)),
    say(meaning(summary, unit, ranked.length > 0)),
    hasTable ? table(ranked, unit.column ?? "Row", summary, style, leading) : [],
    hasTable ? say(legend).map(style.dim) : [],
    notShown(ranked, list?.received ?? 0, summary, unit).flatMap(say),
    dominant(summary, leading.length, unit, style),
  ];
  const paragraphs = [
    ...(summary.audit ? auditParagraphs(ranked, summary, style) : ofCheck()),
    ...together(summary.audit ? { ...summary, withoutFlagged: undefined } : summary, unit.noun, style),
    notJudged(summary).flatMap(say),
    [...dropped(summary).flatMap(say), ...(hasModel(summary) ? say(model(summary)).map(style.dim) : [])],
  ];
  const filled = paragraphs.filter((lines) => lines.some((line) => line !== ""));
  return `${filled.map((lines) => lines.join("\n")).join("\n\n")}\n`;
}

/** A run's verdict in a sentence or two. A `brief` one leaves out the rule. */
export function headline(summary: RunSummary, brief = false): string {
  const flagged = summary.flagged === 0 ? "None" : count(summary.flagged);
  if (!("segments" in summary)) {
    if (summary.audit) return auditVerdict(summary);
    const unit = unitName(summary);
    return brief ? `${flagged} of ${count(summary.units, unit.noun)} flagged.` : verdict(summary, unit);
  }
  const ofAudit = segmentedAuditVerdict(summary);
  if (ofAudit) return ofAudit;
  const { by, units, segments, failedSegments } = summary;
  const ran = segments.find((outcome) => "summary" in outcome);
  const failed = failedSegments > 0 ? ` ${count(failedSegments, "segment")} could not be checked.` : "";
  if (!ran) return `No segment (${by}) could be checked.`;
  const all = count(units, unitName(ran.summary).noun);
  return `${flagged} of ${all} flagged in ${count(segments.length - failedSegments, "segment")} (${by}).${failed}`;
}

export function unitName({ unit, clusterColumn }: Summary): UnitName {
  if (unit === "row" || (unit === "cluster" && clusterColumn === null)) return { noun: "row", column: null };
  return unit === "cluster" ? { noun: "cluster", column: clusterColumn } : { noun: "subgroup", column: unit };
}

function verdict({ flagged, units, rule, cutoffs }: Summary, { noun, column }: UnitName): string {
  const all = count(units, noun) + (column === null ? "" : ` (${column})`);
  const how =
    rule.name === "fdr"
      ? `at a ${rounded(100 * rule.alpha)}% false discovery rate`
      : rule.name === "threshold"
        ? `by a threshold of ${rounded(rule.threshold, 6)} on ${rule.measure}`
        : rule.name === "leverage-cutoff"
          ? `by the leverage cutoff at the ${rounded(100 * rule.alpha)}% level${cutoffs ? ` (cook above ${rounded(cutoffs.cook)})` : ""}`
          : rule.name === "audit"
            ? "by the audit"
            : `as the top ${rule.top} by ${rule.measure}`;
  return `${flagged === 0 ? "None" : count(flagged)} of ${all} flagged ${how}.`;
}

export function meaning(summary: Summary, { noun }: UnitName, listed: boolean): string {
  const { flagged, rule } = summary;
  if (flagged === 0 && !isClean(summary)) return "";
  if (flagged === 0) {
    const finding = rule.name === "fdr" ? `No ${noun} moves the fit more than chance can explain.` : "";
    return `${finding} ${listed ? "The most unusual come first below." : ""}`.trim();
  }
  const advice = `A flag is a reason to look at the data, not to delete it.`;
  if (rule.name !== "fdr") return `This rule does not tell chance from a real problem. ${advice}`;
  return `Each ${noun} was left out in turn, to see how far the model's estimates move without it. ${advice}`;
}

function notShown(
  ranked: readonly InfluenceRecord[],
  received: number,
  summary: Summary,
  { noun }: UnitName,
): string[] {
  const flagged = summary.flagged - ranked.filter((record) => record.flagged).length;
  const hidden = Math.max(flagged, received - ranked.length);
  if (hidden <= 0) return [];
  const what =
    flagged === hidden
      ? count(hidden, `more flagged ${noun}`)
      : `${count(hidden, `more ${noun}`)} (${flagged > 0 ? count(flagged) : "none"} flagged)`;
  return [`Not shown: ${what}. To get every record, add --out results.ndjson.`];
}

/** What is said of the unflagged units that head the list; empty if there are none. */
export function dominance(summary: Summary, { noun, column }: UnitName): string {
  const first = leadingUnits(summary).at(0);
  if (!first) return "";
  const fact = `${column ?? noun} ${clipped(printable(first.id), 60)} is not flagged, but alone it moves ${printable(first.coefficient)} by ${standardErrors(first.dfbetas)} standard errors.`;
  return isMild(first, summary)
    ? `${fact} With so few ${noun}s that is common, but the estimate does lean on it.`
    : `${fact} The test allows for unusual covariates, so it can pass a wrong one: look at its data, or use undue audit.`;
}

/** The unflagged dominant units after the first `shown`, which the table has. */
function dominant(summary: Summary, shown: number, { noun, column }: UnitName, style: PageStyle): string[] {
  const units = unflaggedDominant(summary).slice(shown);
  if (units.length === 0) return [];
  const items = units.slice(0, DOMINANT_NAMED).map(({ id, coefficient, dfbeta, dfbetas }) => {
    const known = Object.hasOwn(summary.coefficients, coefficient);
    const change = known ? `${estimates(summary.coefficients[coefficient], dfbeta)}, ` : "";
    return `${column ?? noun} ${clipped(printable(id), 200)} moves ${coefficient}: ${change}${standardErrors(dfbetas)} SEs`;
  });
  if (units.length > DOMINANT_NAMED) items.push(`and ${units.length - DOMINANT_NAMED} more, listed by --summary FILE`);
  return [
    ...wrapped("Not flagged, but enough alone to shift an estimate by a standard error or more:", style.width),
    ...items.flatMap((item) => wrapped(item, style.width, "  ")),
  ];
}

export function dropped({ rowsDropped }: RunSummary): string[] {
  const reasons = Object.entries(rowsDropped);
  const total = reasons.reduce((sum, [, rows]) => sum + rows, 0);
  if (total === 0) return [];
  return [
    `Left out ${count(total, "row")} (${reasons.map(([reason, rows]) => `${reason}: ${count(rows)}`).join(", ")}).`,
  ];
}

function model({ model, formula, rows, clusters, clusterColumn, converged }: Summary): string {
  const grouping = clusterColumn === null ? "" : ` in ${count(clusters, "cluster")}`;
  const caveat = converged ? "" : " The fit did not converge, so treat these results with care.";
  return `Model: ${formula.replace(/\s+/g, " ")}; ${model}, ${count(rows, "row")}${grouping}.${caveat}`;
}
