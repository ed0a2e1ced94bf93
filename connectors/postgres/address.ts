import { UndueError } from "../../src/errors.js";

/** A connection URL, taken apart. Only `name` may be shown. */
export interface Address {
  /** The URL without its user, password and parameters. */
  name: string;
  /** The URL up to its parameters. */
  base: string;
  /** `base`, with nothing where the hosts were. */
  withoutHosts: string;
  /** As they are written: either part may be empty. */
  hosts: { host: string; port: string }[];
  parameters: URLSearchParams;
}

const PARTS = /^(postgres(?:ql)?:\/\/(?:[^/?#]*@)?)([^@/?#]*)(\/[^@?#]*)?(?:\?([^#]*))?$/i;
const HOST = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;

export const isPostgresUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);

function parseHost(text: string): Address["hosts"][number] {
  const [whole, bracketed, bare, port = ""] = HOST.exec(text) ?? [];
  if (whole === undefined) throw malformed();
  try {
    return { host: bracketed ?? decodeURIComponent(bare), port };
  } catch {
    throw malformed();
  }
}

export function parseAddress(url: string): Address {
  const [, login, list, path = "", query = ""] = PARTS.exec(url) ?? [];
  if (!login) throw malformed();
  const parameters = new URLSearchParams(query);
  const hosts = list.split(",").map(parseHost);
  // An unescaped password spills into the parts that messages show, and leaves its @ somewhere odd.
  if ([...parameters.keys()].join().includes("@") || (/:.*,/.test(list) && query.includes("@"))) throw malformed();
  return {
    name: `postgres://${list}${path}`,
    base: login + list + path,
    withoutHosts: login + (path || "/"),
    hosts,
    parameters,
  };
}

export function malformed(): UndueError {
  return new UndueError(
    "BAD_OPTION",
    "the PostgreSQL URL is malformed. Write postgres://user@host:port/database, and put the password in PGPASSWORD.",
  );
}
