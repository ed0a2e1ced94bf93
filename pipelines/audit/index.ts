import { UndueError } from "../../src/errors.js";
import type { RunSummary, SegmentedSummary } from "../../src/results.js";
import type { CheckInput } from "../check.js";
import { refuseBoth } from "../choose/options.js";
import type { AuditOptions, AuditResult } from "./options.js";

export type { AuditOptions, AuditResult };

/** Judges each series against its own past and short clusters against their peers, and finds the rows at fault. */
export function audit(input: CheckInput, options?: AuditOptions & { by?: undefined }): Promise<AuditResult>;
export function audit(
  input: CheckInput,
  options: AuditOptions & { by: string },
): Promise<AuditResult<SegmentedSummary>>;
export function audit(input: CheckInput, options: AuditOptions): Promise<AuditResult<RunSummary>>;
export async function audit(input: CheckInput, options?: AuditOptions): Promise<AuditResult<RunSummary>> {
  const { rule = "audit", formula, ...rest } = { ...options };
  if (rule !== "audit")
    throw new UndueError(
      "BAD_OPTION",
      `an audit has its own rule. Leave out --rule, or use undue check for the rule ${String(rule)}.`,
    );
  refuseBoth(formula, rest.response);
  const { auditByFormula, auditByShape } = await import("./routes.js");
  return formula === undefined ? auditByShape(input, rest) : auditByFormula(input, formula, rest);
}
