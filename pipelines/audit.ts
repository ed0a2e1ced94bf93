import { UndueError } from "../src/errors.js";
import type { RunSummary, SegmentedSummary } from "../src/results.js";
import { check, type CheckInput, type CheckOptions, type CheckResult } from "./check.js";

export interface AuditOptions extends Omit<CheckOptions, "rule"> {
  rule?: "audit";
}

/** Finds the clusters and the periods that stand out from their peers. It is `check` under the rule `audit`. */
export function audit(input: CheckInput, options: AuditOptions & { by?: undefined }): Promise<CheckResult>;
export function audit(
  input: CheckInput,
  options: AuditOptions & { by: string },
): Promise<CheckResult<SegmentedSummary>>;
export function audit(input: CheckInput, options: AuditOptions): Promise<CheckResult<RunSummary>>;
export async function audit(input: CheckInput, options: AuditOptions): Promise<CheckResult<RunSummary>> {
  const { rule = "audit" } = { ...options };
  if (rule !== "audit")
    throw new UndueError(
      "BAD_OPTION",
      `an audit has its own rule. Leave out --rule, or use undue check for the rule ${String(rule)}.`,
    );
  return check(input, { ...options, rule });
}
