import { count } from "../../../src/numerals.js";
import type { Finding, InfluenceRecord, Summary } from "../../../src/results.js";
import { isClean } from "../dominant.js";
import { hasModel, standsOutFrom } from "../findings.js";
import { gapsClause } from "../not-judged.js";
import { standardErrors } from "./table.js";
import { wrapped, type PageStyle } from "./text.js";

const ROWS_NAMED = 3;

/** What an audit looked at, to follow "3 findings". */
function extentOf({ clusters, clusterColumn, audit }: Summary): string {
  const { periods = 0, series = 0 } = audit ?? {};
  const key = clusterColumn === null ? "" : ` (${clusterColumn.replace(/,(?! )/g, ", ")})`;
  const areSeries = series > 0 && (series >= clusters || clusterColumn === null);
  if (areSeries && series === 1) return `in one series${key} of ${count(periods, "period")}`;
  const units = areSeries ? `${count(series)} series` : count(clusters, clusterColumn === null ? "row" : "cluster");
  const some = series > 0 && !areSeries ? `, ${count(series)} of them judged as series,` : "";
  return `among ${units}${key}${periods > 0 ? `${some} and ${count(periods, "period")}` : ""}`;
}

/** An audit's verdict in a sentence. */
export function auditVerdict(summary: Summary): string {
  const { flagged, audit } = summary;
  return flagged === 0
    ? `Nothing stands out ${extentOf(summary)}${gapsClause(summary)}.`
    : `${count(flagged, "finding")} ${extentOf(summary)}, with ${count(audit?.suspectRows ?? 0, "suspect row")}.`;
}

/** Where the first few suspect rows are. */
function whereToLook({ examples, rows }: Finding): string[] {
  const shown = examples.slice(0, ROWS_NAMED);
  if (shown.length === 0) return [];
  const files = [...new Set(shown.map(({ file }) => file))];
  const places = files.map((file) => {
    const numbers = shown.filter((example) => example.file === file).map(({ fileRow }) => fileRow);
    return `${numbers.length === 1 ? "row" : "rows"} ${numbers.join(", ")} of ${file}`;
  });
  return [`Look at ${places.join("; ")}${rows > shown.length ? `, and ${count(rows - shown.length)} more` : ""}.`];
}

/** How much a finding matters to the estimates, if it is enough to mention. */
function effectOf({ dfbetas }: InfluenceRecord): string[] {
  const [name, errors] = Object.entries(dfbetas ?? {}).reduce(
    (a, b) => (Math.abs(b[1]) > Math.abs(a[1]) ? b : a),
    ["", 0],
  );
  return Math.abs(errors) < 0.5
    ? []
    : [`It moves the estimate of ${name} by ${standardErrors(errors)} standard errors.`];
}

/** The paragraphs of an audit: the verdict, then each finding in words. */
export function auditParagraphs(ranked: readonly InfluenceRecord[], summary: Summary, style: PageStyle): string[][] {
  const say = (text: string): string[] => wrapped(text, style.width);
  const found = ranked.flatMap((record) => (record.finding ? [{ record, finding: record.finding }] : []));
  const indent = String(found.length).length + 2;
  const items = found.map(({ record, finding }, i) => [
    ...wrapped(finding.message, style.width, `${i + 1}.`.padEnd(indent)).map(style.bold),
    ...wrapped(
      [`Pattern: ${record.pattern}.`, ...whereToLook(finding), ...effectOf(record)].join(" "),
      style.width,
      " ".repeat(indent),
    ),
  ]);
  const order = hasModel(summary) ? "Those that move the estimates most come first." : "The latest come first.";
  const hidden = summary.flagged - found.length;
  return [
    say(auditVerdict(summary)).map((line) => style.verdict(line, isClean(summary))),
    ...items,
    hidden > 0 ? say(`Not shown: ${count(hidden, "more finding")}. To get every one, add --out findings.ndjson.`) : [],
    found.length > 0
      ? say(`A finding stands out from ${standsOutFrom(summary)}, which a real event can do too. ${order}`).map(
          style.dim,
        )
      : [],
  ];
}
