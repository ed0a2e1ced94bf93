import { once } from "node:events";
import { access, constants, stat } from "node:fs/promises";
import { connect as connectSocket } from "node:net";
import { dirname } from "node:path";
import { isPostgresUrl, parseAddress } from "../../connectors/postgres/address.js";
import { postgresFailure } from "../../connectors/postgres/failure.js";
import { isUrl, linkTarget } from "../../connectors/sinks/output.js";
import { webhookUrl } from "../../connectors/sinks/webhook/poster.js";
import { UndueError } from "../../src/errors.js";

const CONNECT_SECONDS = 10;

/** Checks that a path could be written. With `makesFolders`, the run would create the folders that are missing. */
export async function probePath(path: string, { isFolder = false, makesFolders = false } = {}): Promise<void> {
  const refuse = (problem: string): never => {
    throw new UndueError("BAD_OPTION", `cannot write ${path}: ${problem}`, { file: path });
  };
  const existing = await stat(path).catch(() => undefined);
  if (existing && existing.isDirectory() !== isFolder)
    refuse(isFolder ? "it is a file. Name a folder." : "it is a folder. Name a file.");
  if (existing && !existing.isFile() && !isFolder) return;
  let folder = isFolder ? path : dirname(await linkTarget(path));
  while (makesFolders && !(await stat(folder).catch(() => undefined))) folder = dirname(folder);
  await access(`${folder}/`, constants.W_OK).catch(({ code }: NodeJS.ErrnoException) =>
    refuse(
      code === "ENOENT"
        ? "its folder does not exist. Create the folder first."
        : `${code}. Check the path and its permissions.`,
    ),
  );
}

/** Any request might be taken for a message, so this only connects. */
async function probeWebhook(address: string, signal: AbortSignal): Promise<void> {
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

/** Opening the sink would create its table, so this only logs in. */
async function probePostgres(url: string, signal: AbortSignal): Promise<void> {
  const address = parseAddress(url);
  const { connect } = await import("../../connectors/postgres/connect.js");
  try {
    (await connect(address, signal)).close();
  } catch (error) {
    throw postgresFailure(address.name, error, signal, { refused: "BAD_OPTION", broken: "DELIVERY_FAILED" });
  }
}

/** Checks that a destination can be reached, and writes nothing to it. */
export async function probe(place: string, signal: AbortSignal): Promise<void> {
  if (isPostgresUrl(place)) await probePostgres(place, signal);
  else if (isUrl(place)) await probeWebhook(place, signal);
  else if (place !== "-") await probePath(place);
}
