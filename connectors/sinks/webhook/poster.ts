import { unescape } from "node:querystring";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { UndueError } from "../../../src/errors.js";
import { ProxyFailure } from "../../http/proxy.js";
import { send } from "../../http/send.js";

export interface PosterOptions {
  /** Seconds to wait for each answer. Default: 30. */
  timeout?: number;
  /** Tries for each message. Default: 5. */
  attempts?: number;
  /** Seconds before the second try. Each later wait is twice as long. Default: 0.5. */
  backoff?: number;
  /** Sent as a bearer token. Default: the variable UNDUE_WEBHOOK_TOKEN. An empty one sends none. */
  token?: string;
}

/** Sends JSON to one URL. */
export interface Poster {
  /** For messages: the host alone, since a webhook's path and query are its password. */
  name: string;
  /** Resolves once the message is acknowledged. Every try carries `key` as its Idempotency-Key. */
  post(message: object, key: string, signal: AbortSignal): Promise<void>;
}

interface Refusal {
  problem: string;
  retry: boolean;
  /** The seconds that the server asked for. */
  wait?: number;
  remedy?: string;
}

/** In seconds. A server that asks for more is not tried again, since trying early would ignore its wish. */
const LONGEST_WAIT = 120;

export function webhookUrl(address: string): URL {
  if (/^https?:\/\//i.test(address) && URL.canParse(address)) return new URL(address);
  throw new UndueError("BAD_OPTION", "a webhook's URL is not valid. Write it as https://host/path.");
}

export function poster(address: string, options: PosterOptions = {}): Poster {
  const { timeout = 30, attempts = 5, backoff = 0.5, token = process.env.UNDUE_WEBHOOK_TOKEN } = options;
  const url = webhookUrl(address);
  const name = `the webhook at ${url.origin}`;
  const headers = { "content-type": "application/json", "user-agent": "undue", ...authorization(url, token?.trim()) };
  url.username = url.password = "";

  /** Errors and response bodies may quote the URL or the token, so only codes are kept. */
  async function attempt(body: string, key: string, signal: AbortSignal): Promise<Refusal | undefined> {
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, 1000 * timeout);
    signal.addEventListener("abort", abort);
    try {
      // No redirect is followed: it could take the records to a host that the user never named.
      const response = await send(url, {
        method: "POST",
        headers: { ...headers, "idempotency-key": key },
        body,
        signal: stop.signal,
      });
      // A body that came with the status leaves the connection fit for the next message. No other is waited for.
      response.resume();
      await nextTurn();
      if (!response.complete) response.destroy();
      const { statusCode: status = 0 } = response;
      if (status >= 200 && status < 300) return undefined;
      const retry = status >= 500 || [408, 425, 429].includes(status);
      return { problem: `HTTP ${status}`, retry, wait: secondsOf(response.headers["retry-after"]) };
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof UndueError) throw error;
      if (error instanceof ProxyFailure) return { problem: error.message, retry: !error.isFinal, remedy: error.remedy };
      const { code = "no connection" } = error as NodeJS.ErrnoException;
      return { problem: stop.signal.aborted ? `no answer in ${timeout} s` : code, retry: true };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
  }

  return {
    name,
    async post(message, key, signal) {
      const body = JSON.stringify(message);
      for (let tries = 1; ; tries++) {
        signal.throwIfAborted();
        const refusal = await attempt(body, key, signal);
        if (!refusal) return;
        const { problem, retry, wait = 0 } = refusal;
        if (!retry || tries >= attempts || wait > LONGEST_WAIT) {
          const asked = wait > LONGEST_WAIT ? `, asked to wait ${Math.ceil(wait)} s` : "";
          const remedy =
            refusal.remedy ??
            (retry ? "Check that it is up, and try again later." : "Check the URL and UNDUE_WEBHOOK_TOKEN.");
          const count = tries > 1 ? `, after ${tries} tries` : "";
          throw new UndueError("DELIVERY_FAILED", `posting to ${name} failed (${problem}${asked}${count}). ${remedy}`);
        }
        // The jitter keeps checks that failed together from trying again together.
        const pause = Math.min(LONGEST_WAIT, backoff * 2 ** (tries - 1) * (1 - Math.random() / 2));
        await sleep(1000 * Math.max(wait, pause), undefined, { signal });
      }
    },
  };
}

function authorization({ username, password }: URL, token: string | undefined): { authorization?: string } {
  if (username || password)
    return { authorization: `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString("base64")}` };
  if (!token) return {};
  if (/^[ -~]+$/.test(token)) return { authorization: `Bearer ${token}` };
  throw new UndueError("BAD_OPTION", "the webhook's token is not one line of ASCII. Check UNDUE_WEBHOOK_TOKEN.");
}

/** Retry-After is a number of seconds or a date. */
function secondsOf(header: string | undefined): number {
  if (header === undefined) return 0;
  return (/^\d+(\.\d+)?$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000) || 0;
}
