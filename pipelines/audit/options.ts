import type { RunSummary, Summary } from "../../src/results.js";
import type { CheckOptions, CheckResult } from "../check.js";
import type { ModelChoice } from "../choose/choice.js";
import type { TableShape } from "./shape.js";

export interface AuditOptions extends Omit<CheckOptions, "rule" | "formula"> {
  rule?: "audit";
  /**
   * The columns to audit, with commas between them; by default every measure. For one, a model is chosen from the
   * data too. `cluster`, `time` and `family` overrule what is chosen.
   */
  response?: string;
  /** Columns to leave out, with commas between them. */
  ignore?: string;
  /** The model, in place of `response`. */
  formula?: string;
  /** Called with the chosen model before the audit starts, and again if a plainer one has to take its place. */
  onChoice?: (choice: ModelChoice) => void;
  /** Called with the table's shape before an audit without a model starts. */
  onShape?: (shape: TableShape) => void;
}

export interface AuditResult<Outcome extends RunSummary = Summary> extends CheckResult<Outcome> {
  /** The model that was chosen for `response`. Absent if a formula was given, or there is no model. */
  choice?: ModelChoice;
  /** How the table was read, in an audit without a model. */
  shape?: TableShape;
}
