import { quoted } from "../../../src/errors.js";
import type { Tokenizer } from "../text/tokenizer.js";

export type JsonRecord = Record<string, unknown>;

// Strings are matched only so that nothing inside one is.
export const TOKEN = /"(?:[^"\\]|\\.)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;
const PYTHON: Partial<Record<string, string>> = { NaN: "null", Infinity: "1e999", "-Infinity": "-1e999" };

/** The object on the next line that is not blank. Integers under `keys` that a double would round come as text. */
export function nextRecord(row: Tokenizer, keys: readonly string[] = []): JsonRecord | undefined {
  while (row.next()) {
    if (row.isEmpty()) continue;
    const text = row.text(0);
    const record = parse(text) ?? parse(text.replace(TOKEN, (token) => PYTHON[token] ?? token));
    if (!record) {
      const remedy = text.startsWith("[")
        ? "If the file is one array, unwrap it with jq -c '.[]'."
        : "Put one whole object on each line.";
      throw row.malformed(row.line, `is not a JSON object: ${quoted(text)}. ${remedy}`);
    }
    for (const key of keys) {
      const value = record[key];
      if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER)
        record[key] = withExactIntegers(text)?.[key];
    }
    return record;
  }
  return undefined;
}

/** A record's own value, since every object inherits `constructor` and the like. */
export const valueOf = (record: JsonRecord, name: string): unknown =>
  Object.hasOwn(record, name) ? record[name] : null;

function withExactIntegers(text: string): JsonRecord | undefined {
  return parse(text.replace(TOKEN, (token) => (/^-?\d+$/.test(token) ? `"${token}"` : (PYTHON[token] ?? token))));
}

function parse(text: string): JsonRecord | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null && !Array.isArray(value) ? (value as JsonRecord) : undefined;
  } catch {
    return undefined;
  }
}
