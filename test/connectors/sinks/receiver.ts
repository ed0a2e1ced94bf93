import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** A loopback webhook. `answer` gets each request's number, from 1. */
export async function receiver(
  answer: (response: ServerResponse, n: number) => unknown = (response) => response.end(),
) {
  const requests: { url?: string; headers: IncomingHttpHeaders; body: any }[] = [];
  const server = createServer((request, response) => {
    void json(request).then((body) =>
      answer(response, requests.push({ url: request.url, headers: request.headers, body })),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { requests, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/SECRET?key=SECRET` };
}
