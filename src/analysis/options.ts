import * as z from "zod";
import { diagnoseOptions } from "../deletion/options.js";
import { flagName, quoted, suggestion, UndueError } from "../errors.js";
import { fitOptions } from "../models/options.js";
import { flagOptions } from "../rules/registry.js";
import { dataOptions } from "../terms/options.js";

/** The options of all the operators. Each takes its own and ignores the others', so one object can serve them all. */
export const analysisOptions = z.object({
  ...dataOptions.shape,
  ...fitOptions.shape,
  ...diagnoseOptions.shape,
  ...flagOptions.shape,
});

/** One problem that a schema found, in words, without the option's name. */
export function describeIssue(issue: z.core.$ZodIssue): string {
  if (issue.code === "invalid_union" && issue.errors.length > 0) {
    const deepest = issue.errors.flat().reduce((a, b) => (b.path.length >= a.path.length ? b : a));
    return describeIssue(deepest);
  }
  if (issue.input === undefined && issue.code === "invalid_type") return "is required.";
  if (issue.code === "invalid_value" && typeof issue.input === "string")
    return `cannot be ${quoted(issue.input)}. ${suggestion(issue.input, issue.values.map(String))}`;
  return `is not valid: ${issue.message.replace(/^Invalid input: /, "").replace(/^./, (letter) => letter.toLowerCase())}.`;
}

/** Checks options against a schema. `known` lists the other keys that may be present. */
export function validated<Schema extends z.ZodObject>(
  schema: Schema,
  options: object,
  known: string[] = [],
): z.infer<Schema> {
  const keys = [...Object.keys(schema.shape), ...Object.keys(analysisOptions.shape), "runtime", "onSummary", ...known];
  const unknown = Object.keys(options).find((key) => !keys.includes(key));
  if (unknown !== undefined)
    throw new UndueError("BAD_OPTION", `there is no option ${quoted(unknown)}. ${suggestion(unknown, keys)}`);
  const result = schema.safeParse(options, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new UndueError("BAD_OPTION", `${flagName(String(issue.path[0]))} ${describeIssue(issue)}`);
}
