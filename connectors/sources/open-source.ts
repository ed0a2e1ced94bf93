import { validated } from "../../src/analysis/options.js";
import type { Source, SourceContext } from "../../src/data/source.js";
import { UndueError } from "../../src/errors.js";
import { detectFormat } from "./detect-format.js";
import { fetchInputs } from "./fetch-inputs.js";
import type { FoundInput } from "./find-inputs.js";
import type { OpenInput } from "./format.js";
import { holdPipes } from "./held-pipes.js";
import { withFolderColumns } from "./hive.js";
import { openInput, type InputContext } from "./open-input.js";
import { sourceOptions, type SourceOptions } from "./options.js";
import { planInputs } from "./plan-inputs.js";
import type { KeepingContext } from "./rows/keep.js";
import { fileSchemeOf, rowSchemeOf } from "./schemes.js";
import { stopIfCancelled, unreadable } from "./unreadable.js";
import { changedInput, confirmUnchanged, firstChanged, versionOfAll } from "./versions.js";

/** The rows of files, globs, folders and URLs, or of standard input for `-`. Nothing is opened until a check starts. */
export function openSource(locations: string | readonly string[], given: SourceOptions = {}): Source {
  // A check hands over all its settings, so keys that are not source options are allowed.
  const options = validated(sourceOptions, given, Object.keys(given));
  const list = typeof locations === "string" ? [locations] : [...locations];
  if (list.length === 0 || list.includes(""))
    throw new UndueError("BAD_OPTION", "no input was named. Give a file, a glob, a folder, or - for standard input.");
  const rowScheme = list.map(rowSchemeOf).find((scheme) => scheme !== undefined);
  if (rowScheme) return rowScheme.open(list, options);
  const name = shortList(list.map(shownLocation));

  async function open(all: FoundInput[], wanted: string[], context: KeepingContext): Promise<OpenInput[]> {
    const { keeper } = context;
    const opening: InputContext = {
      signal: context.signal,
      temporaryFolder: () => context.temporaryFolder(),
      warn: limitedWarnings(context),
      options,
      keeper,
      wanted,
    };
    const inputs: OpenInput[] = [];
    const used: FoundInput[] = [];
    const skipped: string[] = [];
    context.foresee?.(all.reduce((sum, { bytes = 0 }) => sum + bytes, 0));
    // Beside other data in a folder, a workbook is more likely their description.
    const hasOthers = all.some(({ origin }) => !isWorkbook(origin) && detectFormat(Buffer.alloc(0), origin));
    for (const found of all) {
      stopIfCancelled(context.signal);
      const isAside =
        found.type === "member" && isWorkbook(found.origin) && (hasOthers || /[/\\]~\$/.test(found.origin));
      const input = isAside
        ? null
        : await openInput(found, opening).catch((error: unknown) =>
            confirmUnchanged([found]).then(() => Promise.reject(error as Error)),
          );
      if (input) {
        inputs.push({ ...input, declared: found.declared });
        used.push(found);
      } else skipped.push(found.origin);
    }
    await watchVersions(used, list.join("\n"), name, context);
    if (inputs.length === 0) {
      const message = `${name} holds no data file of a known format. Name the files themselves, or give their format.`;
      throw new UndueError("INPUT_NOT_FOUND", message, { file: name });
    }
    if (skipped.length > 0) context.warn(`Skipped ${shortList(skipped)}: not data in a known format.`);
    if ((options.table ?? options.query) !== undefined && !inputs.some((input) => input.isDatabase))
      throw new UndueError("BAD_OPTION", `${name} is not a database. Leave out --table and --query.`);
    if (options.sheet !== undefined && !inputs.some((input) => input.hasSheets))
      throw new UndueError("BAD_OPTION", `${name} is not a workbook. Leave out --sheet.`);
    return withFolderColumns(inputs);
  }

  // Whoever lists the columns goes on to read them, and should not download or unpack the files again.
  const listed = new WeakMap<SourceContext, OpenInput[]>();
  return {
    kind: "source",
    name,
    async plan(requests, context: KeepingContext) {
      const wanted = requests.map((request) => request.name);
      const inputs = listed.get(context) ?? (await open(await fetchInputs(list, context), wanted, context));
      return planInputs(inputs, requests, context.signal, context.keeper);
    },
    async columns(wanted, context) {
      const inputs = await open(await holdPipes(await fetchInputs(list, context), context), wanted, context);
      listed.set(context, inputs);
      return inputs[0].names;
    },
  };
}

const isWorkbook = (origin: string): boolean => detectFormat(Buffer.alloc(0), origin) === "xlsx";

/** Lets the run make sure that all that it reads, now and later, is the version that was found. */
async function watchVersions(
  files: FoundInput[],
  key: string,
  name: string,
  { watch, keeper, versions }: KeepingContext,
): Promise<void> {
  watch?.(() => confirmUnchanged(files));
  keeper?.watch(async () => {
    const changed = await firstChanged(files);
    if (changed)
      throw unreadable(
        changed.origin,
        "changed during the audit, so no rows were written. Run it again when it is complete.",
      );
  });
  if (!versions) return;
  const version = await versionOfAll(files);
  if ((versions.get(key) ?? version) !== version) throw changedInput(name);
  versions.set(key, version);
}

/** How messages name a location. A URL loses its secrets. */
function shownLocation(location: string): string {
  if (location === "-") return "standard input";
  return fileSchemeOf(location)?.shown(location) ?? location;
}

const MOST_WARNINGS = 10;

/** A folder of a thousand similar files would otherwise give each warning a thousand times. */
function limitedWarnings(context: SourceContext): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (given.has(message) || given.size > MOST_WARNINGS) return;
    context.warn(given.add(message).size > MOST_WARNINGS ? "More warnings about the input are left out." : message);
  };
}

function shortList(names: readonly string[]): string {
  return names.length <= 2 ? names.join(" and ") : `${names[0]} and ${names.length - 1} more`;
}
