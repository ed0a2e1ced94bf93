import { createHash, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import { quoted, UndueError } from "../../src/errors.js";

export const TOKEN_VARIABLE = "UNDUE_SERVE_TOKEN";
const SHORTEST_TOKEN = 16;

export interface AccessOptions {
  host: string;
  /** More names that the Host header may hold. */
  allowHost?: string[];
  token?: string;
}

export interface Access {
  knowsHost(header: string | undefined): boolean;
  admits(authorization: string | undefined): boolean;
}

const isLoopback = (name: string): boolean =>
  name === "localhost" || name === "::1" || (isIP(name) === 4 && name.startsWith("127."));
const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

function nameIn(header = ""): string | undefined {
  const found = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(header.toLowerCase());
  return found?.[1] ?? found?.[2];
}

/** A bearer token, or the password of Basic authentication, which a browser asks for and keeps out of URLs. */
function tokenIn(authorization = ""): string {
  const [, scheme = "", value = ""] = /^(\w+) +(\S+)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === "bearer") return value;
  return scheme.toLowerCase() === "basic"
    ? Buffer.from(value, "base64")
        .toString()
        .replace(/^[^:]*:/, "")
    : "";
}

/** Who may be answered. It throws if the address would expose the history to anyone. */
export function accessFor({ host, allowHost = [], token }: AccessOptions): Access {
  const local = isLoopback(host);
  const remedy = `Set ${TOKEN_VARIABLE} to the output of: openssl rand -hex 24`;
  if (!token && !local)
    throw new UndueError("BAD_OPTION", `other machines can reach ${quoted(host)}, so it needs a token. ${remedy}`);
  if (token && (token.length < SHORTEST_TOKEN || /[^!-~]/.test(token)))
    throw new UndueError("BAD_OPTION", `the token needs ${SHORTEST_TOKEN} ASCII characters and no spaces. ${remedy}`);
  const names = new Set([host.toLowerCase()]);
  for (const given of allowHost) {
    const name = nameIn(given);
    if (!name) throw new UndueError("BAD_OPTION", "--allow-host is not valid. Give a name such as undue.example.com.");
    names.add(name);
  }
  return {
    // Another site can point its own name at this server, but cannot make a browser send an address in its place.
    knowsHost(header) {
      const name = nameIn(header);
      return name !== undefined && (names.has(name) || isLoopback(name) || (!local && isIP(name) > 0));
    },
    // Digests have one length, so the time of the comparison tells nothing about the token.
    admits: (authorization) => !token || timingSafeEqual(digest(tokenIn(authorization)), digest(token)),
  };
}
