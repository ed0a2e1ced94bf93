import type { Source, SourceContext } from "../../src/data/source.js";
import { UndueError } from "../../src/errors.js";
import { validated } from "../../src/options.js";
import { isPostgresUrl } from "../postgres/address.js";
import type { OpenInput } from "./format.js";
import { withFolderColumns } from "./hive.js";
import { openInput, type InputContext } from "./open-input.js";
import { sourceOptions, type SourceOptions } from "./options.js";
import { planInputs } from "./plan-inputs.js";
import { postgresSource } from "./postgres/index.js";
import { fetchInputs } from "./remote/index.js";
import { shownLocation } from "./remote/location.js";
import { stopIfCancelled } from "./unreadable.js";

/** The rows of files, globs and folders, or of standard input for `-`. Nothing is opened until a check starts. */
export function openSource(locations: string | readonly string[], given: SourceOptions = {}): Source {
  // A check hands over all its settings, so other keys are no mistake.
  const options = validated(sourceOptions, given, Object.keys(given));
  const list = typeof locations === "string" ? [locations] : [...locations];
  if (list.length === 0 || list.includes(""))
    throw new UndueError("BAD_OPTION", "no input was named. Give a file, a glob, a folder, or - for standard input.");
  if (list.some(isPostgresUrl)) return postgresSource(list, options);
  const name = firstOf(list.map((location) => (location === "-" ? "standard input" : shownLocation(location))));
  return {
    kind: "source",
    name,
    async plan(requests, context) {
      const opening: InputContext = {
        signal: context.signal,
        temporaryFolder: () => context.temporaryFolder(),
        warn: fewWarnings(context),
        options,
        wanted: requests.map((request) => request.name),
      };
      const inputs: OpenInput[] = [];
      const skipped: string[] = [];
      const all = await fetchInputs(list, context);
      context.foresee?.(all.reduce((sum, { bytes = 0 }) => sum + bytes, 0));
      for (const found of all) {
        stopIfCancelled(context.signal);
        const input = await openInput(found, opening);
        if (input) inputs.push(input);
        else skipped.push(found.origin);
      }
      if (inputs.length === 0) {
        const message = `${name} holds no data file of a known format. Name the files themselves, or give their format.`;
        throw new UndueError("INPUT_NOT_FOUND", message, { file: name });
      }
      if (skipped.length > 0) context.warn(`Skipped ${firstOf(skipped)}: not data in a known format.`);
      if ((options.table ?? options.query) !== undefined && !inputs.some((input) => input.isDatabase))
        throw new UndueError("BAD_OPTION", `${name} is not a database. Leave out --table and --query.`);
      return planInputs(withFolderColumns(inputs), requests, context.signal);
    },
  };
}

const MOST_WARNINGS = 10;

/** A folder of a thousand like files would otherwise give each warning a thousand times. */
function fewWarnings(context: SourceContext): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (given.has(message) || given.size > MOST_WARNINGS) return;
    context.warn(given.add(message).size > MOST_WARNINGS ? "More warnings about the input are left out." : message);
  };
}

function firstOf(names: readonly string[]): string {
  return names.length <= 2 ? names.join(" and ") : `${names[0]} and ${names.length - 1} more`;
}
