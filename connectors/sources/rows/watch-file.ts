import { stat } from "node:fs/promises";
import type { InputFile } from "../format.js";
import { unreadable } from "../unreadable.js";

/** Notes the state of a file. What it returns rejects once the file has changed. */
export async function watchFile({ path, origin }: InputFile): Promise<() => Promise<void>> {
  const version = (): Promise<string> =>
    stat(path, { bigint: true }).then(
      ({ ino, size, mtimeNs, ctimeNs }) => [ino, size, mtimeNs, ctimeNs].join(),
      () => "gone",
    );
  const first = await version();
  return async () => {
    if ((await version()) === first) return;
    throw unreadable(origin, "changed during the audit, so no rows were written. Run it again when it is complete.");
  };
}
