import { randomUUID } from "node:crypto";
import { ftruncateSync } from "node:fs";
import { open } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { join } from "node:path";
import { retrying, transferFailure, type RequestHeaders, type Transfer } from "./request.js";

export interface RemoteFile {
  origin: string;
  /** Resolves with a response of status 200 or 206, or with 416 for a range that the file no longer has. */
  request(headers: RequestHeaders): Promise<IncomingMessage>;
}

export const hasBody = ({ statusCode }: IncomingMessage): boolean => [200, 206, 416].includes(statusCode ?? 0);

/** The length of a whole body. Undefined if it comes in chunks, whose end the protocol marks. */
function wholeLength({ headers }: IncomingMessage, origin: string): number | undefined {
  if (/chunked/i.test(headers["transfer-encoding"] ?? "")) return undefined;
  if (headers["content-length"] !== undefined) return Number(headers["content-length"]);
  throw transferFailure(
    origin,
    "the server gives no length, so a file cut short would pass for a whole one. Download it yourself and check it.",
  );
}

/** Saves a file in `folder` and gives its path. A broken transfer goes on only within the same version of the file. */
export async function download(file: RemoteFile, folder: string, transfer: Transfer): Promise<string> {
  const path = join(folder, `download-${randomUUID()}`);
  const noRoom = ({ code }: NodeJS.ErrnoException): never => {
    throw transferFailure(file.origin, `a temporary file cannot be written (${code}). Check the room in TMPDIR.`);
  };
  // Windows cannot truncate a file that is open for appending, so each write gives its position.
  const handle = await open(path, "wx", 0o600).catch(noRoom);
  let saved = 0;
  let total: number | undefined;
  /** Set while the saved bytes can be continued. A weak ETag does not promise the same bytes. */
  let etag: string | undefined;

  async function attempt(): Promise<void> {
    const resuming = etag !== undefined && saved > 0;
    const response = await file.request(resuming ? { range: `bytes=${saved}-`, "if-range": etag! } : {});
    try {
      const { statusCode, headers } = response;
      if (statusCode === 200) {
        total = wholeLength(response, file.origin);
        etag = headers.etag?.startsWith('"') ? headers.etag : undefined;
        saved = 0;
        // Not awaited: a connection that drops meanwhile would take its unread bytes with it.
        ftruncateSync(handle.fd, 0);
      } else {
        // Some servers ignore If-Range, so the version is checked here too.
        const [, first, length] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers["content-range"] ?? "") ?? [];
        if (!resuming || headers.etag !== etag || Number(first) !== saved || (total ?? +length) !== +length) {
          etag = undefined;
          throw new Error("the file changed on the way");
        }
        total = Number(length);
      }
      for await (const chunk of response as AsyncIterable<Buffer>) {
        for (let from = 0; from < chunk.length;) {
          const { bytesWritten } = await handle.write(chunk, from, chunk.length - from, saved).catch(noRoom);
          from += bytesWritten;
          saved += bytesWritten;
        }
      }
      if (!response.complete || saved !== (total ?? saved)) throw new Error("the body was cut short");
    } finally {
      response.destroy();
    }
  }

  try {
    await retrying(file.origin, transfer, attempt, () => (etag === undefined ? 0 : saved));
    return path;
  } finally {
    await handle.close();
  }
}
