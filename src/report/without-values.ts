import { count } from "../numerals.js";
import type { Finding, InfluenceRecord } from "../results.js";

function whatIsWrong({ column, factor, shift, value }: Finding): string {
  if (value !== undefined) return `${column} looks like a placeholder`;
  const excess = factor === undefined ? shift : factor - 1;
  return `${column} is ${excess === undefined ? "far from what was expected" : excess > 0 ? "too high" : "too low"}`;
}

/** The sentence is made afresh from the parts that are safe, so that no change of wording can let a value through. */
function discreetSentence({ scope, pattern }: InfluenceRecord, finding: Finding, subject: string): string {
  const { column, rows, since, until, message } = finding;
  // These speak only of numbers of rows.
  if (column === null || pattern === "missing") return message;
  const when =
    scope === "period" || since === undefined ? "" : since === until ? `, at ${since}` : `, from ${since} to ${until}`;
  return `${subject}: ${whatIsWrong(finding)} in ${count(rows, "row")}${when}.`;
}

/**
 * A record's finding without any stored value, or any figure that would give one away: the size of the error, or the
 * score of a test on the column itself. Keys, times and row numbers stay. `subject` names the cluster or the period.
 */
export function withoutValues(record: InfluenceRecord, finding: Finding, subject: string): Finding {
  const { column, rows, since, until, expectedRows, evidence, examples } = finding;
  return {
    message: discreetSentence(record, finding, subject),
    column,
    rows,
    since,
    until,
    expectedRows,
    evidence: { test: evidence.test, score: NaN, peers: NaN },
    examples: examples.map((example) => ({ ...example, value: null, expected: null })),
  };
}
