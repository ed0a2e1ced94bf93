import pg from "pg";
import { parse, toClientConfig } from "pg-connection-string";
import { messageOf, UndueError } from "../../src/errors.js";
import { malformed, type Address } from "./address.js";

export interface Connection {
  client: pg.Client;
  /** Drops the connection at once. The server rolls back whatever is not committed. */
  close(): void;
}

/** libpq's variables that `pg` ignores, or reads with another meaning. */
const FROM_ENVIRONMENT = {
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  connect_timeout: "PGCONNECT_TIMEOUT",
};
const SSL_MODES = ["disable", "prefer", "require", "verify-ca", "verify-full"];
const CONNECT_SECONDS = 30;

function configOf(base: string, parameters: URLSearchParams): pg.ClientConfig {
  if (!SSL_MODES.includes(parameters.get("sslmode") ?? ""))
    throw new UndueError("BAD_OPTION", `PostgreSQL's sslmode must be one of ${SSL_MODES.join(", ")}.`);
  if (parameters.get("sslmode") === "verify-ca" && !parameters.has("sslrootcert"))
    throw new UndueError("BAD_OPTION", "sslmode verify-ca needs a certificate. Name its file in PGSSLROOTCERT.");
  try {
    return {
      fallback_application_name: "undue",
      ...toClientConfig(parse(`${base.replaceAll(" ", "%20")}?${parameters.toString()}`, { useLibpqCompat: true })),
      connectionTimeoutMillis: 1000 * (Number(parameters.get("connect_timeout") ?? CONNECT_SECONDS) || 0),
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
    };
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    if (!syscall) throw malformed();
    throw new UndueError(
      "BAD_OPTION",
      `a TLS certificate or key for PostgreSQL cannot be read (${code}). Check its path.`,
    );
  }
}

async function attempt(config: pg.ClientConfig, signal: AbortSignal): Promise<Connection> {
  signal.throwIfAborted();
  const client = new pg.Client(config);
  // A lost connection also fails the current query, or the next, which is where it is reported.
  client.on("error", () => undefined);
  const close = (): void => {
    signal.removeEventListener("abort", close);
    client.connection.stream.destroy();
  };
  signal.addEventListener("abort", close);
  try {
    await client.connect();
    return { client, close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Connects as `psql` would: the URL first, then the PG* variables. Aborting `signal` drops the connection. */
export async function connect(address: Address, signal: AbortSignal): Promise<Connection> {
  const parameters = new URLSearchParams(address.parameters);
  for (const [parameter, variable] of Object.entries(FROM_ENVIRONMENT)) {
    const value = process.env[variable];
    if (value && !parameters.has(parameter)) parameters.set(parameter, value);
  }
  if (!parameters.has("sslmode")) parameters.set("sslmode", parameters.has("ssl") ? "verify-full" : "prefer");
  const config = configOf(address.base, parameters);
  try {
    return await attempt(config, signal);
  } catch (error) {
    if (parameters.get("sslmode") !== "prefer" || !/does not support SSL/.test(messageOf(error))) throw error;
    return attempt({ ...config, ssl: false }, signal);
  }
}
