import { UndueError } from "../../src/errors.js";

/** A connection URL, taken apart. Only `name` may be shown. */
export interface Address {
  /** The URL without its user, password and parameters. */
  name: string;
  /** The URL up to its parameters. */
  base: string;
  parameters: URLSearchParams;
}

const PARTS = /^(postgres(?:ql)?:\/\/(?:[^/?#]*@)?([^@/?#]*(?:\/[^@?#]*)?))(?:\?([^#]*))?$/i;

export const isPostgresUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);

export function parseAddress(url: string): Address {
  const [, base, place, query] = PARTS.exec(url) ?? [];
  const parameters = new URLSearchParams(query);
  // An unescaped password spills into the parts that messages show, and leaves its @ somewhere odd.
  if (!base || /^[^/\]]*:\d*[^\d/]/.test(place.replace(/^\[.*?\]/, "")) || [...parameters.keys()].join().includes("@"))
    throw malformed();
  return { name: `postgres://${place}`, base, parameters };
}

export function malformed(): UndueError {
  return new UndueError(
    "BAD_OPTION",
    "the PostgreSQL URL is malformed. Write postgres://user@host:port/database, and put the password in PGPASSWORD.",
  );
}
