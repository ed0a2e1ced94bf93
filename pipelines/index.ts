export { UndueError, type ErrorCode, type ErrorPlace } from "../src/errors.js";
export type { Progress } from "../src/execution/index.js";
export type * from "../src/results.js";
export { check, type CheckInput, type CheckOptions, type CheckResult } from "./check.js";
export { localRuntime, type RuntimeOptions } from "./runtime/local-runtime.js";

export { audit, type AuditOptions, type AuditResult } from "./audit/index.js";
export type { TableShape } from "./audit/shape.js";
export type { ModelChoice } from "./choose/choice.js";
