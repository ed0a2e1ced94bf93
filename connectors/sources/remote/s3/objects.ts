import picomatch from "picomatch";
import { UndueError } from "../../../../src/errors.js";
import type { FoundInput } from "../../find-inputs.js";
import type { Save } from "../../scheme.js";
import type { Transfer } from "../request.js";
import { s3Place, shownS3Url } from "./address.js";
import { Bucket } from "./bucket.js";

const DOWNLOADS_AT_ONCE = 4;

/** The keys below a folder or a glob, with the rules of local folders: natural order, and no `_` or `.` names. */
async function listObjects(bucket: Bucket, pattern: string): Promise<{ key: string; type: "file" | "member" }[]> {
  const hiddenParts = (path: string): number =>
    path.split("/").filter((part) => /^[_.]|_\$folder\$$/.test(part)).length;
  const folder = pattern.replace(/\/+$/, "");
  const globStart = pattern.search(/[*?[{]/);
  const matches = globStart < 0 ? () => false : picomatch([folder, `${folder}/**`], { dot: true });
  const isNamed = globStart < 0 ? () => false : picomatch(folder, { dot: true });
  const keys = await bucket.list(globStart < 0 ? folder && `${folder}/` : pattern.slice(0, globStart));
  return keys
    .filter((key) => !key.endsWith("/") && hiddenParts(key) <= hiddenParts(folder) && (globStart < 0 || matches(key)))
    .map((key) => ({ key, order: key.replace(/\d+/g, (digits) => digits.padStart(24, "0")) }))
    .sort((a, b) => (a.order < b.order ? -1 : a.order > b.order ? 1 : 0))
    .map(({ key }) => ({ key, type: isNamed(key) ? "file" : "member" }));
}

/** Downloads the object of that key or, if there is none, those of the folder or the glob. */
export async function saveS3(location: string, transfer: Transfer, save: Save): Promise<FoundInput[]> {
  const { bucket: name, key } = s3Place(location);
  const bucket = new Bucket(name, transfer);
  let refused: UndueError | undefined;
  if (!/^$|\/$|\*/.test(key)) {
    try {
      return [await save(bucket.file(key), "file")];
    } catch (error) {
      // A key that is only a folder gets 403 in place of 404 where the right to list is limited to prefixes.
      if (!(error instanceof UndueError) || !["INPUT_NOT_FOUND", "UNREADABLE_INPUT"].includes(error.code)) throw error;
      refused = error;
    }
  }
  const objects = await listObjects(bucket, key).catch((error: UndueError) => {
    throw refused && error.exitCode === 2 ? refused : error;
  });
  if (objects.length === 0) {
    const file = shownS3Url(location);
    const message = `no object matches ${file}. Check the key. Names that start with _ or . are skipped.`;
    throw refused ?? new UndueError("INPUT_NOT_FOUND", message, { file });
  }
  const saved: FoundInput[] = [];
  const queue = objects.entries();
  const failures: unknown[] = [];
  // Every download has stopped before a failure is passed on, so none writes to a folder that is being removed.
  await Promise.all(
    Array.from({ length: DOWNLOADS_AT_ONCE }, async () => {
      try {
        for (const [i, object] of queue)
          if (failures.length === 0) saved[i] = await save(bucket.file(object.key), object.type);
      } catch (error) {
        failures.push(error);
      }
    }),
  );
  if (failures.length > 0) throw failures[0];
  return saved;
}
