import pg from "pg";
import { parse, toClientConfig } from "pg-connection-string";
import { messageOf } from "../../src/errors.js";
import { malformed, type Address } from "./address.js";
import { canceller } from "./cancel.js";
import { hostsOf, isOfKind, isUnavailable, kindsWanted } from "./hosts.js";
import { Login } from "./login.js";
import { readSettings, type Settings } from "./settings.js";
import { encryptions, type Encryption } from "./tls.js";

export interface Connection {
  client: pg.Client;
  /** Drops the connection at once, and cancels its statement. The server rolls back whatever is not committed. */
  close(): void;
}

const CONNECT_SECONDS = 30;

/** All but the host and the encryption, which differ between attempts. */
function configOf({ withoutHosts, parameters }: Address, settings: Settings): pg.ClientConfig {
  const rest = new URLSearchParams([...parameters].filter(([name]) => !/^(ssl(?!negotiation)|host$|port$)/.test(name)));
  try {
    return {
      fallback_application_name: "undue",
      ...toClientConfig(parse(`${withoutHosts.replaceAll(" ", "%20")}?${rest.toString()}`)),
      connectionTimeoutMillis: 1000 * (Number(settings.connect_timeout ?? CONNECT_SECONDS) || 0),
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
    };
  } catch {
    throw malformed();
  }
}

const lacksTls = (error: unknown): boolean => /does not support SSL/.test(messageOf(error));

/** Logs in to one host, by the first way of encrypting that its rules accept. */
async function logIn(
  config: pg.ClientConfig,
  [encryption, ...others]: Encryption[],
  settings: Settings,
  signal: AbortSignal,
): Promise<Connection> {
  signal.throwIfAborted();
  const client = new pg.Client({
    ...config,
    // A copy, because the client hides the key in the object that it is given.
    ssl: encryption && { ...encryption },
    enableChannelBinding: Boolean(encryption) && (settings.channel_binding ?? "disable") !== "disable",
  });
  // A lost connection also fails the current query, or the next, which is where it is reported.
  client.on("error", () => undefined);
  const login = new Login(client, settings);
  let cancel: (() => void) | undefined;
  const close = (): void => {
    signal.removeEventListener("abort", close);
    cancel?.();
    cancel = undefined;
    client.connection.stream.destroy();
  };
  signal.addEventListener("abort", close);
  try {
    await login.run();
    cancel = canceller(client, encryption);
    return { client, close };
  } catch (error) {
    close();
    // Unlike libpq, a failed handshake or a wrong password is no reason to try again in plain text.
    const isRuledOut = (error as pg.DatabaseError).code === "28000" && !login.isChallenged;
    if (others.length === 0 || !(isRuledOut || lacksTls(error))) throw error;
    return logIn(config, others, settings, signal).catch((next: unknown) => {
      if (lacksTls(next)) throw error;
      // Either refusal may be the one that the user can mend.
      if (isRuledOut && next instanceof pg.DatabaseError && next.code === "28000" && next.message !== messageOf(error))
        next.message = `${messageOf(error)}; ${next.message}`;
      throw next;
    });
  }
}

/** Connects as `psql` would: the URL first, then the PG* variables. Aborting `signal` closes the connection. */
export async function connect(address: Address, signal: AbortSignal): Promise<Connection> {
  const settings = readSettings(address.parameters);
  const config = configOf(address, settings);
  const ways = encryptions(settings);
  const hosts = hostsOf(address, settings);
  let failure: unknown;
  for (const kind of kindsWanted(settings))
    for (const host of hosts) {
      let connection: Connection | undefined;
      try {
        connection = await logIn({ ...config, ...host }, ways, settings, signal);
        if (await isOfKind(connection.client, kind)) return connection;
        failure = new Error(`no host that answered is ${kind}, as target_session_attrs asks`);
      } catch (error) {
        if (!connection && !isUnavailable(error)) throw error;
        failure ??= error;
      }
      connection?.close();
    }
  throw failure;
}
