import { count } from "../../numerals.js";
import type { Finding, SuspectRow } from "../../results.js";
import { asStored, offBy, roughly } from "../../verdict/amounts.js";
import type { Fault } from "./fault.js";

function whereInCluster({ pattern, rows, outOf }: Fault, { since, until }: Finding): string {
  const some = count(rows.length, "row");
  if (rows.length === outOf && outOf > 1) return `in all ${some}`;
  if (since === undefined) return outOf === 1 ? "" : `in ${some} of ${count(outOf)}`;
  if (pattern === "step") return `from ${since} on (${some})`;
  return since === until ? `at ${since} (${some})` : `in ${some} of ${count(outOf)}, from ${since} to ${until}`;
}

function whatIsWrong(fault: Fault, where: string): string {
  const { pattern, column, size, rows, outOf, failure, isImpossible } = fault;
  if (pattern === "duplicated")
    return `${count(rows.length)} of its ${count(outOf, "row")} ${rows.length === 1 ? "is a copy of another" : "are copies of others"}`;
  if (size.value !== undefined) return `${column} is ${asStored(size.value)} ${where}, which looks like a placeholder`;
  if (isImpossible) return `${column} has a value that the model cannot use ${where}`;
  if (pattern === "other" && size.factor === undefined && size.shift === undefined && failure.test === "influence")
    return `it moves the estimates far more than its peers do, though no one kind of fault fits its ${count(outOf, "row")}`;
  return `${column ?? "it"} is ${offBy(size)} ${where}`;
}

/** The first example that is off by about the finding's factor, so that the sentence does not contradict itself. */
function representative({ examples, factor }: Finding): SuspectRow | undefined {
  const isAlike = ({ value, expected }: SuspectRow): boolean =>
    factor !== undefined &&
    Math.abs(Math.log((value ?? NaN) / (expected ?? NaN) / factor)) < Math.abs(Math.log(factor)) / 4;
  return examples.find(isAlike) ?? examples.at(0);
}

/** The finding as a colleague would say it. `subject` names the cluster, or the period of many that broke alike. */
export function sentenceOf(
  subject: string,
  fault: Fault,
  finding: Finding,
  where = whereInCluster(fault, finding),
): string {
  const first = `${subject}: ${whatIsWrong(fault, where).replace(/ ,/, ",").trimEnd()}.`;
  const { value = null, expected = null, cluster } = representative(finding) ?? {};
  if (value === null || expected === null || (fault.pattern === "other" && fault.failure.test === "influence"))
    return first;
  if (fault.size.value !== undefined)
    return `${first} About ${roughly(expected)} was expected${cluster === undefined ? "" : ` for ${cluster}`}.`;
  return `${first} ${cluster === undefined ? "It" : `For ${cluster} it`} was ${asStored(value)} where about ${roughly(expected)} was expected.`;
}
