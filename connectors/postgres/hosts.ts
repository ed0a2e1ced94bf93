import type pg from "pg";
import { messageOf } from "../../src/errors.js";
import type { Address } from "./address.js";
import { badSetting, type Settings } from "./settings.js";

export interface Host {
  /** A name, an address, or the folder of a socket. */
  host: string;
  port: number;
}

/** The servers to try, in order. One port serves for all hosts. */
export function hostsOf({ hosts }: Address, settings: Settings): Host[] {
  const list = (key: "host" | "port", variable: string): string[] => {
    const written = hosts.map((host) => host[key]);
    return (settings[key] || (written.some(Boolean) ? written.join() : (process.env[variable] ?? ""))).split(",");
  };
  const names = list("host", "PGHOST");
  const ports = list("port", "PGPORT").map((port) => Number(port || 5432));
  if (!ports.every((port) => Number.isInteger(port) && port > 0 && port < 65536))
    throw badSetting("port", "must be a number from 1 to 65535.");
  if (ports.length > 1 && ports.length !== names.length)
    throw badSetting("port", `lists ${ports.length} ports for ${names.length} hosts. Give one, or one for each.`);
  const found = names.map((name, k) => ({ host: name || "localhost", port: ports[k] ?? ports[0] }));
  if (settings.load_balance_hosts !== "random") return found;
  return names.flatMap(() => found.splice(Math.floor(Math.random() * found.length), 1));
}

/** Whether the next host gets its turn. As in libpq, a refused login ends the search. */
export function isUnavailable(error: unknown): boolean {
  if (error instanceof AggregateError) return error.errors.every(isUnavailable);
  const { syscall, code } = error as NodeJS.ErrnoException;
  const isStartingOrStopping = code === "57P03";
  return syscall !== undefined || isStartingOrStopping || messageOf(error) === "timeout expired";
}

const IS_KIND: Partial<Record<string, string>> = {
  "read-write": "current_setting('transaction_read_only') = 'off'",
  "read-only": "current_setting('transaction_read_only') = 'on'",
  primary: "NOT pg_catalog.pg_is_in_recovery()",
  standby: "pg_catalog.pg_is_in_recovery()",
};

/** The kinds of session to look for, each among all the hosts. */
export const kindsWanted = ({ target_session_attrs: kind = "any" }: Settings): string[] =>
  kind === "prefer-standby" ? ["standby", "any"] : [kind];

export async function isOfKind(client: pg.Client, kind: string): Promise<boolean> {
  const test = IS_KIND[kind];
  return !test || (await client.query<{ fits: boolean }>(`SELECT ${test} AS fits`)).rows[0].fits;
}
