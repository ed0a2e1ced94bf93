import type { SourceContext } from "../../src/data/source.js";
import { UndueError } from "../../src/errors.js";
import { InputFinder, type FoundInput } from "./find-inputs.js";
import { heldCopyOf } from "./held-pipes.js";
import { download } from "./remote/download.js";
import { PATIENCE, type Patience } from "./remote/request.js";
import type { Save } from "./scheme.js";
import { fileSchemeOf } from "./schemes.js";

/** The inputs that paths and URLs name, in order and each once. Remote files are downloaded to the temporary folder. */
export async function fetchInputs(
  locations: readonly string[],
  context: SourceContext,
  patience: Patience = PATIENCE,
): Promise<FoundInput[]> {
  const transfer = { signal: context.signal, patience };
  const save: Save = async (file, type) => ({
    path: await download(file, context.temporaryFolder(), transfer),
    origin: file.origin,
    type,
  });
  const finder = new InputFinder();
  const found = new Map<string, FoundInput>();
  const add = (identity: string, input: FoundInput): unknown => found.has(identity) || found.set(identity, input);
  for (const location of new Set(locations)) {
    const scheme = fileSchemeOf(location);
    if (!scheme) {
      for (const input of await finder.find(location)) add(input.path, heldCopyOf(input) ?? input);
      continue;
    }
    const takenNames = new Set([...found.values()].map(({ origin }) => origin));
    for (const { identity, input } of await scheme.fetch(location, transfer, save)) {
      // URLs that differ only in their queries are shown alike. A prefix tells them apart and keeps the extension.
      const prefix = takenNames.has(input.origin) ? `input ${locations.indexOf(location) + 1}, ` : "";
      add(identity, { ...input, origin: prefix + input.origin });
    }
  }
  const { stale } = finder;
  if (stale && found.size === 0) {
    const message = `${stale} is not in the latest version of its Delta Lake table. Name the table's folder, or copy the file out of it.`;
    throw new UndueError("INPUT_NOT_FOUND", message, { file: stale });
  }
  if (stale)
    context.warn(`Files such as ${stale} are left out: they are not in the latest version of their Delta Lake table.`);
  return [...found.values()];
}
