import type { z } from "zod";
import { quoted, suggestion } from "../../src/errors.js";
import { describeIssue, parseNumber } from "../../src/host.js";
import type { ConfigDocument, KeyPath } from "./document.js";
import type { Environment } from "./environment.js";

export const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Variables hold text, which a setting may want as a number or a truth value. */
function typed(text: string): unknown {
  if (text === "true" || text === "false") return text === "true";
  return Number.isNaN(parseNumber(text)) ? text : Number(text);
}

/** The valid settings of one mapping. Each is judged alone, so that every mistake is reported, on its own line. */
export function readSettings<Schema extends z.ZodObject>(
  schema: Schema,
  given: Record<string, unknown>,
  at: KeyPath,
  { document, environment }: { document: ConfigDocument; environment: Environment },
  others: string[] = [],
): Partial<z.infer<Schema>> {
  const settings: Record<string, unknown> = {};
  for (const [key, written] of Object.entries(given)) {
    if (others.includes(key)) continue;
    if (!Object.hasOwn(schema.shape, key)) {
      const hint = suggestion(key, [...others, ...Object.keys(schema.shape)]);
      document.report([...at, key], `there is no setting ${quoted(key)} here. ${hint}`);
      continue;
    }
    const problems: string[] = [];
    const value = environment.filled(written, (problem) => problems.push(problem));
    if (value === null) problems.push("has no value. Give it one, or remove the line.");
    if (key === "name" && typeof written === "string" && written !== value)
      problems.push("cannot come from a variable, since messages show it. Write it out.");
    for (const problem of problems) document.report([...at, key], `${key} ${problem}`);
    if (problems.length > 0) continue;
    const parse = (input: unknown): z.ZodSafeParseResult<unknown> =>
      (schema.shape[key] as z.ZodType).safeParse(input, { reportInput: true });
    const isVariable = typeof value === "string" && value !== written;
    let result = parse(value);
    if (!result.success && isVariable) result = parse(typed(value));
    if (result.success) settings[key] = result.data;
    else
      for (const issue of result.error.issues) {
        const shown = isVariable && typeof issue.input === "string" ? { ...issue, input: written } : issue;
        const words = environment.hidden(describeIssue(shown as z.core.$ZodIssue));
        document.report([...at, key, ...(issue.path as KeyPath)], `${key} ${words}`);
      }
  }
  return settings as Partial<z.infer<Schema>>;
}
