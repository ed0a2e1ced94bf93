import type { ClientRequest, IncomingMessage, RequestOptions } from "node:http";
import { isIP, type Socket } from "node:net";
import { unescape } from "node:querystring";
import { hostOf, portOf, ProxyFailure, proxyFor } from "./proxy.js";

export interface Message {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  signal: AbortSignal;
  /** Milliseconds of silence after which the connection counts as lost. */
  silence?: number;
}

const clientOf = ({ protocol }: URL): Promise<{ request(options: RequestOptions): ClientRequest }> =>
  protocol === "https:" ? import("node:https") : import("node:http");

/** Where to connect. The name for TLS is given, since Node would take it from the Host header. */
function placeOf(url: URL): { host: string; port: number; servername: string } {
  const host = hostOf(url);
  return { host, port: portOf(url), servername: isIP(host) ? "" : host };
}

function loginOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { "proxy-authorization": `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString("base64")}` };
}

/** One request to `peer`, which is the server or its proxy. */
async function exchange(peer: URL, message: Message, options: RequestOptions): Promise<IncomingMessage> {
  const { method, headers, body, signal, silence } = message;
  const client = await clientOf(peer);
  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    const request = client.request({ ...placeOf(peer), method, headers, signal, timeout: silence, ...options });
    request.on(method === "CONNECT" ? "connect" : "response", (answer: IncomingMessage) =>
      resolve((response = answer)),
    );
    request.on("error", reject);
    if (silence)
      request.setTimeout(silence, () => (response ?? request).destroy(new Error(`silent for ${silence / 1000} s`)));
    request.end(body);
  });
}

async function askProxy(proxy: URL, message: Message, path: string, host: string): Promise<IncomingMessage> {
  const headers = { ...message.headers, ...loginOf(proxy), host };
  try {
    return await exchange(proxy, { ...message, headers }, { path, agent: false });
  } catch (error) {
    message.signal.throwIfAborted();
    throw new ProxyFailure(proxy, (error as NodeJS.ErrnoException).code ?? "no answer");
  }
}

/** A connection to the URL's host by way of a proxy, which learns nothing but that host and its port. */
export async function tunnel(url: URL, proxy: URL, limits: Pick<Message, "signal" | "silence">): Promise<Socket> {
  const target = `${url.hostname}:${portOf(url)}`;
  const message = { method: "CONNECT", headers: {}, signal: limits.signal, silence: limits.silence };
  const { statusCode = 0, socket } = await askProxy(proxy, message, target, target);
  if (statusCode >= 200 && statusCode < 300) return socket.setTimeout(0);
  socket.destroy();
  throw new ProxyFailure(proxy, statusCode);
}

/**
 * One request, through the proxy that the environment names. Unlike `fetch`, it follows no redirect and leaves the body
 * as sent, so that lengths and ranges count the same bytes.
 */
export async function send(url: URL, message: Message): Promise<IncomingMessage> {
  const proxy = proxyFor(url);
  const path = url.pathname + url.search;
  if (!proxy) return exchange(url, message, { path });
  if (url.protocol === "http:") {
    const response = await askProxy(proxy, message, url.origin + path, url.host);
    if (response.statusCode !== 407) return response;
    response.destroy();
    throw new ProxyFailure(proxy, 407);
  }
  const { connect } = await import("node:tls");
  const socket = await tunnel(url, proxy, message);
  const createConnection = (): Socket => connect({ ...placeOf(url), socket }).setTimeout(message.silence ?? 0);
  return exchange(url, message, { path, defaultPort: 443, createConnection }).catch((error: unknown) => {
    socket.destroy();
    throw error;
  });
}
