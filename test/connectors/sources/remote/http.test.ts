import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { ROOT, undue } from "../../../support/index.js";
import { failure } from "../../helpers.js";
import { fetched, send, serve } from "./server.js";

const BODY = Array.from({ length: 1000 }, (_, i) => `${i}\n`).join("");
const texts = async (...args: Parameters<typeof fetched>) => Object.values(await fetched(...args));
afterEach(() => vi.unstubAllEnvs());

test("a dropped transfer goes on from where it stopped, for as long as it gets further", async () => {
  const { url, requests } = await serve((request, response) => send(request, response, BODY, '"v1"', 500));
  expect(await texts(url)).toEqual([BODY]);
  expect(requests[1].headers).toMatchObject({ range: "bytes=500-", "if-range": '"v1"' });
});

test.each([
  ["has no ETag", undefined, undefined, BODY.replaceAll("1", "x")],
  ["has a weak ETag", 'W/"v"', 'W/"v"', BODY.replaceAll("1", "x")],
  ["has changed", '"v1"', '"v2"', BODY.replaceAll("1", "x")],
  ["has shrunk", '"v1"', '"v2"', "short"],
])("a file that %s is fetched anew", async (_, before, after, body) => {
  const { url } = await serve((request, response, turn) =>
    turn === 0 ? send(request, response, BODY, before, 500) : send(request, response, body, after),
  );
  expect(await texts(url)).toEqual([body]);
});

test.each([
  "Content-Length: 100\r\n\r\nx,y\n1,2\n",
  "Transfer-Encoding: chunked\r\n\r\n8\r\nx,y\n1,2\n\r\n",
  "Connection: close\r\n\r\nx,y\n1,2\n",
])("a body that is or may be short is an error: %j", async (rest) => {
  const { url } = await serve(({ socket }) => socket.end(`HTTP/1.1 200 OK\r\n${rest}`));
  await expect(fetched(url)).rejects.toMatchObject({ code: "RUN_FAILED", exitCode: 3 });
});

test("silence and a busy server are tried again, but not a refusal or a very long wait", async () => {
  const { url, requests } = await serve((request, response, turn) => {
    if (request.url === "/later") response.writeHead(429, { "retry-after": "3600" }).end();
    else if (request.url === "/gone") response.writeHead(404).end();
    else if (turn === 0) response.writeHead(200).write("stalls");
    else if (turn === 1) response.writeHead(503).end();
    else response.end(BODY);
  });
  expect(await texts(url, { silence: 1500 })).toEqual([BODY]);
  await expect(fetched(`${url}/later`)).rejects.toMatchObject(failure("RUN_FAILED", "3600 s"));
  await expect(fetched(`${url}/gone`)).rejects.toMatchObject(failure("INPUT_NOT_FOUND", "/gone"));
  expect(requests).toHaveLength(5);
});

test("Retry-After holds the next try back, and the wait can be cancelled", async () => {
  const { url, requests } = await serve((_, response) => response.writeHead(503, { "retry-after": "100" }).end());
  await expect(fetched(url, { signal: AbortSignal.timeout(500) })).rejects.toMatchObject({ code: "CANCELLED" });
  expect(requests.length).toBeLessThan(2);
});

test("credentials follow a redirect only within their origin", async () => {
  vi.stubEnv("UNDUE_HTTP_TOKEN", "token");
  const other = await serve((_, response) => response.end(BODY));
  const { url, requests } = await serve((request, response) =>
    response.writeHead(302, { location: { "/a": "/b", "/b": other.url }[request.url!] ?? request.url }).end(),
  );
  expect(await texts([`${url}/a`, `${url.replace("//", "//me:p%40ss@")}/b`])).toEqual([BODY, BODY]);
  const sent = [...requests, ...other.requests].map(({ headers }) => headers.authorization);
  expect(sent).toEqual(["Bearer token", "Bearer token", `Basic ${btoa("me:p@ss")}`, undefined, undefined]);
  await expect(fetched(`${url}/loop`)).rejects.toMatchObject(failure("RUN_FAILED", "redirects more"));
});

test("URLs that differ only in their queries are distinct inputs", async () => {
  const { url } = await serve((request, response) => response.end(request.url));
  expect(await texts([`${url}/a?1`, `${url}/a?2`, `${url}/a?1`])).toEqual(["/a?1", "/a?2"]);
});

test("the command gives the local file's result, and shows no secret", async () => {
  const path = join(ROOT, "config/examples/chicks.parquet");
  const { url } = await serve((request, response) =>
    request.url!.startsWith("/chicks") ? response.end(readFileSync(path)) : response.writeHead(403).end(request.url),
  );
  const run = (input: string, x = "Time") =>
    undue(["check", input, "--formula", `weight ~ ${x} + (1 | Chick)`, "--top", "2", "--out", "-"]);
  const secret = (name: string) => `${url.replace("//", "//me:hunter2@")}/${name}?signature=hunter2`;
  const runs = await Promise.all([run(path), run(secret("chicks")), run(secret("chicks"), "Tim"), run(secret("no"))]);
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 2, 2]);
  expect(runs[1].stdout).toBe(runs[0].stdout);
  expect(JSON.stringify(runs)).not.toContain("hunter2");
});
