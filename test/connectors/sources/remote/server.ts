import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";
import { fetchInputs } from "../../../../connectors/sources/fetch-inputs.js";
import { scratch } from "../../../support/index.js";

/** A loopback server for one test. `turn` counts its requests from 0. */
export async function serve(answer: (request: IncomingMessage, response: ServerResponse, turn: number) => unknown) {
  const requests: IncomingMessage[] = [];
  const server = createServer((request, response) => answer(request, response, requests.push(request) - 1));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

/** Sends `body`, or the range asked for whatever If-Range says, and drops the connection after `cut` bytes. */
export function send(request: IncomingMessage, response: ServerResponse, body: string, etag?: string, cut = Infinity) {
  const from = Number(/\d+/.exec(request.headers.range ?? "") ?? 0);
  if (from >= body.length) return response.writeHead(416).end();
  response.writeHead(from ? 206 : 200, {
    "content-length": body.length - from,
    ...(etag && { etag }),
    ...(from && { "content-range": `bytes ${from}-${body.length - 1}/${body.length}` }),
  });
  if (from + cut >= body.length) return response.end(body.slice(from));
  return response.write(body.slice(from, from + cut), () => response.socket!.end());
}

/** The text of each downloaded file, by origin. The waits between tries are short. */
export async function fetched(
  locations: string | string[],
  { silence = 30_000, signal = new AbortController().signal } = {},
) {
  const folder = scratch();
  const context = { signal, temporaryFolder: () => folder, warn: () => undefined };
  const inputs = await fetchInputs([locations].flat(), context, { attempts: 3, firstWait: 1, silence });
  return Object.fromEntries(inputs.map(({ origin, path }) => [origin, readFileSync(path, "utf8")]));
}
