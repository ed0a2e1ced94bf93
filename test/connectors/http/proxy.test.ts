import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http, { type IncomingMessage, type ServerResponse } from "node:http";
import https from "node:https";
import { connect, type AddressInfo, type Socket } from "node:net";
import { join } from "node:path";
import tls from "node:tls";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { proxyFor } from "../../../connectors/http/proxy.js";
import { poster } from "../../../connectors/sinks/webhook/poster.js";
import { probeWebhook } from "../../../connectors/sinks/webhook/probe.js";
import { scratch } from "../../support/index.js";
import { isolate, setEnv } from "../../support/network.js";
import { failure } from "../helpers.js";
import { fetched, serve } from "../sources/remote/server.js";

const { signal } = new AbortController();
beforeEach(() => void isolate());

/** A certificate for files.test and proxy.test, which this test alone trusts. */
function certificate() {
  const [key, cert] = ["key", "cert"].map((name) => join(scratch(), name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test";
  const names = ["-addext", "subjectAltName=DNS:files.test,DNS:proxy.test"];
  execFileSync("openssl", [...request.split(" "), ...names, "-keyout", key, "-out", cert], { stdio: "ignore" });
  const pair = { key: readFileSync(key), cert: readFileSync(cert) };
  const { createSecureContext } = tls;
  const trust = vi.spyOn(tls, "createSecureContext");
  trust.mockImplementation((options) => createSecureContext({ ...options, ca: pair.cert }));
  onTestFinished(() => trust.mockRestore());
  return pair;
}

async function listen(server: http.Server): Promise<number> {
  const sockets: Socket[] = [];
  server.on("connection", (socket: Socket) => sockets.push(socket.on("error", () => undefined)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as AddressInfo).port;
}

/** An HTTPS server, and a proxy whose every tunnel leads to it. A status of 0 is silence. */
async function network({ scheme = "http", status = 200 } = {}) {
  const pair = certificate();
  const arrived: IncomingMessage[] = [];
  const tunnels: IncomingMessage[] = [];
  const answer = (request: IncomingMessage, response: ServerResponse) => {
    arrived.push(request.resume());
    if (request.url !== "/silent") response.end("data");
  };
  const port = await listen(https.createServer(pair, answer));
  const proxy = scheme === "http" ? http.createServer() : https.createServer(pair);
  proxy.on("connect", (request, socket) => {
    tunnels.push(request);
    if (status) socket.write(`HTTP/1.1 ${status} Status\r\n\r\n`);
    if (status !== 200) return;
    const onward = connect(port, "127.0.0.1").on("error", () => undefined);
    socket
      .on("error", () => undefined)
      .pipe(onward)
      .pipe(socket);
  });
  setEnv({ HTTPS_PROXY: `${scheme}://me:hunter2%40@proxy.test:${await listen(proxy)}` });
  return { arrived, tunnels, port };
}

test.each([
  ["https://a.example.test", "example.test", true],
  ["https://example.test", "other.test, .EXAMPLE.test", true],
  ["https://a.example.test.", "*.example.test", true],
  ["https://badexample.test", "example.test,,", false],
  ["https://example.test", "example.test:443", true],
  ["https://example.test:8443", "example.test:443", false],
  ["https://example.test", "*", true],
  ["https://192.0.2.7", "192.0.2.0/29", true],
  ["https://192.0.2.8", "192.0.2.0/29 2.8 192.0.2.0/99 192.0.2.0/", false],
  ["https://[2001:db8::1]", "2001:db8::/32", true],
  ["https://[2001:db8::1]:8", "[2001:db8:0::1]:8", true],
  ["https://localhost", "", true],
  ["https://127.0.0.2", "", true],
  ["https://[::1]", "", true],
  ["http://example.test", "", true],
])("%s with NO_PROXY=%s is direct: %s", (url, exempt, isDirect) => {
  setEnv({ HTTPS_PROXY: "proxy.test:3128", NO_PROXY: exempt });
  expect(proxyFor(new URL(url))?.href).toBe(isDirect ? undefined : "http://proxy.test:3128/");
});

test("a scheme's own variable comes before ALL_PROXY", () => {
  setEnv({ ALL_PROXY: "all.test", https_proxy: "own.test" });
  expect(["http", "https"].map((scheme) => proxyFor(new URL(`${scheme}://a.test`))?.host)).toEqual([
    "all.test",
    "own.test",
  ]);
});

test.each(["socks5://me:hunter2@proxy.test", "http://me:1/hunter2@proxy.test"])(
  "%s is refused unseen",
  async (proxy) => {
    setEnv({ HTTPS_PROXY: proxy });
    const error = await fetched("https://files.test/x").catch((reason) => reason);
    expect(error).toMatchObject(failure("BAD_OPTION", "is not the URL of an HTTP or HTTPS proxy"));
    expect(error.message).not.toContain("hunter2");
  },
);

test.each(["http", "https"])("downloads, S3 and webhooks pass through an %s proxy's tunnel", async (scheme) => {
  const { arrived, tunnels, port } = await network({ scheme });
  setEnv({ AWS_ENDPOINT_URL: "https://files.test", AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "s" });
  expect(Object.values(await fetched(["https://files.test/x", "s3://b/x"]))).toEqual(["data", "data"]);
  await poster("https://files.test/hook", { token: "t" }).post({}, "key", signal);
  await probeWebhook("https://files.test/hook", signal);
  expect(arrived.map(({ method, url }) => `${method} ${url}`)).toEqual(["GET /x", "GET /b/x", "POST /hook"]);
  for (const { headers } of arrived)
    expect([headers.host, headers["proxy-authorization"]]).toEqual(["files.test", undefined]);
  expect(tunnels.map(({ url, headers }) => [url, headers["proxy-authorization"], headers.authorization])).toEqual(
    Array(4).fill(["files.test:443", `Basic ${btoa("me:hunter2@")}`, undefined]),
  );
  setEnv({ NO_PROXY: "files.test" });
  await fetched(`https://files.test:${port}/x`);
  expect([arrived.length, tunnels.length]).toEqual([4, 4]);
});

test("the certificate is checked at the tunnel's end", async () => {
  await network();
  await expect(fetched("https://other.test/x")).rejects.toMatchObject(failure("RUN_FAILED", "ALTNAME"));
});

test("plain HTTP is handed to the proxy whole", async () => {
  const { url, requests } = await serve((_, response) => response.end("data"));
  setEnv({ http_proxy: url });
  await fetched("http://files.test/x?y");
  await poster("http://files.test/hook").post({}, "key", signal);
  expect(requests.map((request) => [request.url, request.headers.host])).toEqual([
    ["http://files.test/x?y", "files.test"],
    ["http://files.test/hook", "files.test"],
  ]);
});

test("a proxy's refusal is named, and not tried again", async () => {
  const { tunnels } = await network({ status: 407 });
  const url = "https://files.test/x";
  for (const reach of [() => fetched(url), () => poster(url).post({}, "key", signal), () => probeWebhook(url, signal)])
    await expect(reach()).rejects.toThrow(/the proxy at proxy\.test:\d+ gave HTTP 407.*HTTPS_PROXY/);
  expect(tunnels).toHaveLength(3);
});

test.each([
  [0, /proxy .* gave no answer/],
  [200, /silent for|no answer/],
])("silence ends the wait (status %i)", async (status, words) => {
  await network({ status });
  await expect(fetched("https://files.test/silent", { silence: 100 })).rejects.toThrow(words);
  const hook = poster("https://files.test/silent", { timeout: 0.1, attempts: 1 });
  await expect(hook.post({}, "key", signal)).rejects.toThrow("no answer in 0.1 s");
});
