import { once } from "node:events";
import { connect as connectSocket } from "node:net";
import { UndueError } from "../../../src/errors.js";
import { hostOf, portOf, ProxyFailure, proxyFor } from "../../http/proxy.js";
import { tunnel } from "../../http/send.js";
import { webhookUrl } from "./poster.js";

const CONNECT_SECONDS = 10;

async function reach(url: URL, signal: AbortSignal): Promise<void> {
  const socket = connectSocket(portOf(url), hostOf(url));
  socket.setTimeout(1000 * CONNECT_SECONDS, () => socket.destroy(new Error("timed out")));
  await once(socket, "connect", { signal }).finally(() => socket.destroy());
}

/** Any request might be taken for a message, so this only connects: for plain HTTP behind a proxy, to the proxy. */
export async function probeWebhook(address: string, signal: AbortSignal): Promise<void> {
  const url = webhookUrl(address);
  const proxy = proxyFor(url);
  try {
    if (proxy && url.protocol === "https:")
      (await tunnel(url, proxy, { signal, silence: 1000 * CONNECT_SECONDS })).destroy();
    else await reach(proxy ?? url, signal);
  } catch (error) {
    const { code = `no answer in ${CONNECT_SECONDS} s` } = error as NodeJS.ErrnoException;
    const { message, remedy } =
      error instanceof ProxyFailure
        ? error
        : proxy
          ? new ProxyFailure(proxy, code)
          : { message: code, remedy: "Check the URL, and that it is up." };
    throw new UndueError("DELIVERY_FAILED", `cannot reach ${url.origin} (${message}). ${remedy}`);
  }
}
