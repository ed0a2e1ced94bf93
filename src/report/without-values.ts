import { count } from "../numerals.js";
import type { Finding, InfluenceRecord } from "../results.js";

function whatIsWrong({ pattern }: InfluenceRecord, { column, rows, factor, shift, value }: Finding): string {
  if (pattern === "duplicated") return `${count(rows, "row")} ${rows === 1 ? "repeats another" : "repeat others"}`;
  if (column === null) return pattern === "missing" ? "rows are missing" : `${count(rows, "row")} may not belong`;
  const extent = rows > 0 ? ` in ${count(rows, "row")}` : "";
  if (pattern === "missing") return `${column} is blank${extent}`;
  if (pattern === "stuck") return `${column} is stuck at one value${extent}`;
  if (value !== undefined) return `${column} looks like a placeholder${extent}`;
  const excess = factor === undefined ? shift : factor - 1;
  return `${column} is ${excess === undefined ? "far from what was expected" : excess > 0 ? "too high" : "too low"}${extent}`;
}

/**
 * The sentence is made afresh from the parts that are safe, so that no change of wording can let a value through. Even
 * a finding about missing rows may go on to tell of a second fault, with its values.
 */
function discreetSentence(record: InfluenceRecord, finding: Finding, subject: string): string {
  const { since, until, evidence, message } = finding;
  // This one is about no rows at all.
  if (evidence.test === "arrival") return message;
  const once = record.scope === "period" ? "" : `, at ${since}`;
  const when = since === undefined ? "" : since === until ? once : `, from ${since} to ${until}`;
  return `${subject}: ${whatIsWrong(record, finding)}${when}.`;
}

/**
 * A record's finding without any stored value, or any figure that would give one away: the size of the error, or the
 * score of a test on the column itself. Keys, times and row numbers stay. `subject` names the cluster or the period.
 */
export function withoutValues(record: InfluenceRecord, finding: Finding, subject: string): Finding {
  const { column, rows, since, until, expectedRows, series, evidence, examples } = finding;
  return {
    message: discreetSentence(record, finding, subject),
    column,
    rows,
    since,
    until,
    expectedRows,
    series,
    evidence: { test: evidence.test, score: NaN, peers: NaN },
    examples: examples.map((example) => ({ ...example, value: null, expected: null })),
  };
}
