import { isIP } from "node:net";
import type { RedisOptions } from "ioredis";
import { messageOf, UndueError } from "../../src/errors.js";

export interface RedisAddress {
  /** For messages: it holds no secret. */
  name: string;
  options: Pick<RedisOptions, "host" | "port" | "db" | "username" | "password" | "tls">;
  /** An error's message, without the password, which Redis quotes when it does not know a command. */
  describe(error: unknown): string;
}

export function redisAddress(text: string): RedisAddress {
  try {
    const url = new URL(text);
    if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^\/?\d*$/.test(url.pathname) || url.search || url.hash)
      throw new TypeError("not a Redis URL");
    const password = decodeURIComponent(url.password) || process.env.UNDUE_QUEUE_PASSWORD || undefined;
    const host = url.hostname.replace(/^\[|\]$/g, "");
    // Hosted services route by the server name, which ioredis does not send by itself. It may not be an address.
    const tls = isIP(host) ? {} : { servername: host };
    return {
      name: `${url.protocol}//${url.host}${url.pathname}`,
      options: {
        host,
        port: Number(url.port || 6379),
        db: Number(url.pathname.slice(1)),
        username: decodeURIComponent(url.username) || undefined,
        password,
        tls: url.protocol === "rediss:" ? tls : undefined,
      },
      describe(error) {
        const message = (messageOf(error) || String((error as NodeJS.ErrnoException).code)).replace(/\.$/, "");
        return password ? message.replaceAll(password, "...") : message;
      },
    };
  } catch {
    throw new UndueError(
      "BAD_OPTION",
      "--queue is not a Redis URL. Write redis://[user:password@]host[:port][/database], or rediss:// for TLS, " +
        "and percent-encode the password.",
    );
  }
}
