import { UndueError } from "../src/errors.js";
import type { RunSummary, SegmentedSummary, Summary } from "../src/results.js";
import { check, type CheckInput, type CheckOptions, type CheckResult } from "./check.js";
import { settingsOf, type ModelChoice } from "./choose/choice.js";
import { refuseBoth } from "./choose/options.js";

export interface AuditOptions extends Omit<CheckOptions, "rule" | "formula"> {
  rule?: "audit";
  /** The column to audit. The model is then chosen from the data; `cluster`, `time` and `family` overrule the choice. */
  response?: string;
  /** The model, in place of `response`. */
  formula?: string;
  /** Called with the chosen model before the audit starts, and again if a plainer one has to take its place. */
  onChoice?: (choice: ModelChoice) => void;
}

export interface AuditResult<Outcome extends RunSummary = Summary> extends CheckResult<Outcome> {
  /** The model that was chosen for `response`. Absent if a formula was given. */
  choice?: ModelChoice;
}

/** Finds the clusters and the periods that stand out from their peers. It is `check` under the rule `audit`. */
export function audit(input: CheckInput, options: AuditOptions & { by?: undefined }): Promise<AuditResult>;
export function audit(
  input: CheckInput,
  options: AuditOptions & { by: string },
): Promise<AuditResult<SegmentedSummary>>;
export function audit(input: CheckInput, options: AuditOptions): Promise<AuditResult<RunSummary>>;
export async function audit(input: CheckInput, options: AuditOptions): Promise<AuditResult<RunSummary>> {
  const { rule = "audit", formula, response, onChoice, ...rest } = { ...options };
  if (rule !== "audit")
    throw new UndueError(
      "BAD_OPTION",
      `an audit has its own rule. Leave out --rule, or use undue check for the rule ${String(rule)}.`,
    );
  refuseBoth(formula, response);
  if (formula !== undefined) return check(input, { ...rest, formula, rule });
  const { withChosenModel } = await import("./choose/index.js");
  return withChosenModel(input, { ...rest, response }, async (again, choice) => {
    onChoice?.(choice);
    return { ...(await check(again, { ...rest, ...settingsOf(choice), rule })), choice };
  });
}
