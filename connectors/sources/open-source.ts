import type { Source } from "../../src/data/source.js";
import { quoted, suggestion, UndueError } from "../../src/errors.js";
import { findInputs } from "./find-inputs.js";
import { FORMATS, isFormatName, type FormatName, type OpenInput } from "./format.js";
import { openInput } from "./open-input.js";
import { planInputs } from "./plan-inputs.js";
import { stopIfCancelled } from "./unreadable.js";

export interface SourceOptions {
  /** The format of every file. By default each file's first bytes decide, then its extension. */
  format?: FormatName;
}

/** The rows of files, globs and folders, or of standard input for `-`. Nothing is opened until a check starts. */
export function openSource(locations: string | readonly string[], { format }: SourceOptions = {}): Source {
  const list = typeof locations === "string" ? [locations] : [...locations];
  if (list.length === 0 || list.includes(""))
    throw new UndueError("BAD_OPTION", "no input was named. Give a file, a glob, a folder, or - for standard input.");
  if (format !== undefined && !isFormatName(format))
    throw new UndueError(
      "BAD_OPTION",
      `${quoted(format)} is not a format. ${suggestion(format, Object.keys(FORMATS))}`,
    );
  const name = firstOf(list.map((location) => (location === "-" ? "standard input" : location)));
  return {
    kind: "source",
    name,
    async plan(requests, context) {
      const inputs: OpenInput[] = [];
      const skipped: string[] = [];
      for (const found of await findInputs(list)) {
        stopIfCancelled(context.signal);
        const input = await openInput(found, format, context);
        if (input) inputs.push(input);
        else skipped.push(found.origin);
      }
      if (inputs.length === 0) {
        const message = `${name} holds no Parquet, Arrow or CSV file. Name the files themselves, or give their format.`;
        throw new UndueError("INPUT_NOT_FOUND", message, { file: name });
      }
      if (skipped.length > 0) context.warn(`Skipped ${firstOf(skipped)}: not Parquet, Arrow or CSV.`);
      return planInputs(inputs, requests, context.signal);
    },
  };
}

function firstOf(names: readonly string[]): string {
  return names.length <= 2 ? names.join(" and ") : `${names[0]} and ${names.length - 1} more`;
}
