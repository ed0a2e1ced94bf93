import picomatch from "picomatch";
import { UndueError } from "../../../../src/errors.js";
import { naturalOrder, type FoundInput } from "../../find-inputs.js";
import type { Save } from "../../scheme.js";
import { changedInput } from "../../versions.js";
import type { RemoteFile } from "../download.js";
import type { Transfer } from "../request.js";
import { findAccount } from "./account.js";
import { s3Place, shownS3Url } from "./address.js";
import { Bucket } from "./bucket.js";
import { currentObjects } from "./tables.js";

const DOWNLOADS_AT_ONCE = 4;

type ListedObject = { key: string; type: "file" | "member" } & Pick<FoundInput, "declared">;

/** The keys below a folder or a glob, with the rules of local folders: natural order, and no `_` or `.` names. */
async function listObjects(bucket: Bucket, pattern: string, save: Save): Promise<ListedObject[]> {
  const hiddenParts = (path: string): number =>
    path.split("/").filter((part) => /^[_.]|_\$folder\$$/.test(part)).length;
  const folder = pattern.replace(/\/+$/, "");
  const globStart = pattern.search(/[*?[{]/);
  const matches = globStart < 0 ? () => true : picomatch([folder, `${folder}/**`], { dot: true });
  const isNamed = globStart < 0 ? () => false : picomatch(folder, { dot: true });
  const isWanted = (key: string, isInLog: boolean): boolean =>
    !key.endsWith("/") && (isInLog || hiddenParts(key) <= hiddenParts(folder)) && matches(key);
  const prefix = globStart < 0 ? folder && `${folder}/` : pattern.slice(0, globStart);
  return [...(await currentObjects(bucket, prefix, isWanted, save))]
    .sort(([a], [b]) => naturalOrder(a, b))
    .map(([key, declared]) => ({ key, type: declared || isNamed(key) ? "file" : "member", declared }));
}

/** Stores differ in how they quote an ETag in a listing. */
const bareTag = (etag: string): string => etag.replace(/^W\/|"|&#?\w+;/g, "");

/** An object as it was listed. Otherwise a folder that is rewritten meanwhile would give old and new objects. */
function asListed(bucket: Bucket, key: string): RemoteFile {
  const file = bucket.file(key);
  const listed = bucket.listedVersions.get(key);
  return {
    origin: file.origin,
    async request(headers) {
      const response = await file.request(headers);
      const { etag } = response.headers;
      if (!listed || !etag || bareTag(etag) === bareTag(listed)) return response;
      response.destroy();
      throw changedInput(file.origin);
    },
  };
}

/** Downloads the object of that key or, if there is none, those of the folder or the glob. */
export async function saveS3(location: string, transfer: Transfer, save: Save): Promise<FoundInput[]> {
  const { bucket: name, key } = s3Place(location);
  const bucket = new Bucket(name, await findAccount(), transfer);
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
  const objects = await listObjects(bucket, key, save).catch((error: UndueError) => {
    const isListingRefused =
      error.exitCode === 2 && /\(HTTP \d/.test(error.message) && bucket.listedVersions.size === 0;
    throw refused && isListingRefused ? refused : error;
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
        for (const [i, { key: listed, type, declared }] of queue)
          if (failures.length === 0) saved[i] = { ...(await save(asListed(bucket, listed), type)), declared };
      } catch (error) {
        failures.push(error);
      }
    }),
  );
  if (failures.length > 0) throw failures[0];
  return saved;
}
