import type { SourceContext } from "../../../src/data/source.js";
import { findInputs, type FoundInput } from "../find-inputs.js";
import { download } from "./download.js";
import { httpFile } from "./http.js";
import { isRemote, isS3 } from "./location.js";
import { PATIENCE, type Patience } from "./request.js";
import type { Save } from "./s3.js";

/** The inputs that paths and URLs name, in order and each once. Those of URLs are copies in the temporary folder. */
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
  const found = new Map<string, FoundInput>();
  const add = (identity: string, input: FoundInput): unknown => found.has(identity) || found.set(identity, input);
  for (const location of new Set(locations)) {
    if (!isRemote(location)) for (const input of await findInputs([location])) add(input.path, input);
    else if (!isS3(location)) {
      const input = await save(httpFile(location, transfer), "file");
      // URLs that differ only in their hidden queries need names of their own, which still end in the extension.
      const taken = [...found.values()].some(({ origin }) => origin === input.origin);
      add(location, taken ? { ...input, origin: `input ${locations.indexOf(location) + 1}, ${input.origin}` } : input);
    } else {
      const { saveS3 } = await import("./s3.js");
      for (const input of await saveS3(location, transfer, save)) add(input.origin, input);
    }
  }
  return [...found.values()];
}
