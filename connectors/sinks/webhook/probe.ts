import { once } from "node:events";
import { connect as connectSocket } from "node:net";
import { UndueError } from "../../../src/errors.js";
import { webhookUrl } from "./poster.js";

const CONNECT_SECONDS = 10;

/** Any request might be taken for a message, so this only connects. */
export async function probeWebhook(address: string, signal: AbortSignal): Promise<void> {
  const { hostname, port, protocol, origin } = webhookUrl(address);
  const socket = connectSocket(Number(port || (protocol === "https:" ? 443 : 80)), hostname.replace(/^\[|\]$/g, ""));
  socket.setTimeout(1000 * CONNECT_SECONDS, () => socket.destroy(new Error("timed out")));
  try {
    await once(socket, "connect", { signal });
  } catch (error) {
    const { code = `no answer in ${CONNECT_SECONDS} s` } = error as NodeJS.ErrnoException;
    throw new UndueError("DELIVERY_FAILED", `cannot reach ${origin} (${code}). Check the URL, and that it is up.`);
  } finally {
    socket.destroy();
  }
}
