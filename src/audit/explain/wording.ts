import { count, rounded } from "../../numerals.js";
import type { Finding, SuspectRow } from "../../results.js";
import type { Fault } from "./fault.js";

/** A stored value, with all the digits that a person would want to search for. */
const asStored = (value: number): string =>
  Number.isInteger(value) && Math.abs(value) < 1e15 ? count(value) : String(Number(value.toPrecision(7)));

function roughly(value: number, digits = 3): string {
  const near = Number(value.toPrecision(digits));
  return Math.abs(near) >= 1000 && Math.abs(near) < 1e15 ? count(near) : rounded(near, digits);
}

/** A factor near a power of ten is given as that, since a wrong unit is the likely cause. */
function offBy({ factor, shift }: Fault["size"]): string {
  if (factor === undefined)
    return shift === undefined
      ? "far from what was expected"
      : `about ${roughly(Math.abs(shift), 2)} too ${shift > 0 ? "high" : "low"}`;
  const [times, side] = factor > 1 ? [factor, "high"] : [1 / factor, "low"];
  if (times < 1.5) return `about ${roughly(100 * Math.abs(factor - 1), 2)}% too ${side}`;
  const power = 10 ** Math.round(Math.log10(times));
  return `about ${roughly(power > 1 && Math.abs(Math.log(times / power)) < 0.25 ? power : times, 2)} times too ${side}`;
}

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
  if (failure.test === "blanks")
    return `${column} is blank in ${roughly(100 * failure.score, 2)}% of its ${count(outOf, "row")}`;
  if (size.expectedRows !== undefined)
    return `it has ${outOf === 0 ? "no rows" : count(outOf, "row")}, where about ${roughly(Math.round(size.expectedRows), 3)} are usual`;
  if (size.value !== undefined) return `${column} is ${asStored(size.value)} ${where}, which looks like a placeholder`;
  if (isImpossible) return `${column} has a value that the model cannot use ${where}`;
  if (failure.test === "gross-rows" && pattern === "other")
    return `${column} is far from what was expected in many more of its ${count(outOf, "row")} than is usual`;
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

/** The finding as a colleague would say it. `subject` names the cluster or the period. */
export function sentenceOf(subject: string, fault: Fault, finding: Finding, isPeriod: boolean): string {
  const where = isPeriod ? `in its ${count(fault.outOf, "row")}` : whereInCluster(fault, finding);
  const first = `${subject}: ${whatIsWrong(fault, where).replace(/ ,/, ",").trimEnd()}.`;
  const { value = null, expected = null, cluster } = representative(finding) ?? {};
  if (value === null || expected === null || (fault.pattern === "other" && fault.failure.test === "influence"))
    return first;
  if (fault.size.value !== undefined)
    return `${first} About ${roughly(expected)} was expected${cluster === undefined ? "" : ` for ${cluster}`}.`;
  return `${first} ${cluster === undefined ? "It" : `For ${cluster} it`} was ${asStored(value)} where about ${roughly(expected)} was expected.`;
}
