import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, UndueError } from "../../../src/errors.js";
import { ProxyFailure } from "../../http/proxy.js";
import { send } from "../../http/send.js";
import { stopIfCancelled } from "../unreadable.js";

export type RequestHeaders = Record<string, string>;

export interface Patience {
  /** Tries in a row that may fail without getting further. */
  attempts: number;
  /** Milliseconds before the second try. Each later wait is twice as long. */
  firstWait: number;
  /** Milliseconds of silence after which a connection counts as lost. */
  silence: number;
}

export const PATIENCE: Patience = { attempts: 5, firstWait: 250, silence: 30_000 };
const LONGEST_WAIT = 120_000;

/** What the requests of one run share. */
export interface Transfer {
  signal: AbortSignal;
  patience: Patience;
}

/** A failure that another try may not meet. */
class Busy extends Error {
  constructor(
    status: number,
    readonly wait: number,
  ) {
    super(`HTTP ${status}`);
  }
}

export function get(url: URL, headers: RequestHeaders, { signal, patience }: Transfer): Promise<IncomingMessage> {
  const all = { "user-agent": "undue", "accept-encoding": "identity", ...headers };
  return send(url, { method: "GET", headers: all, signal, silence: patience.silence });
}

/** The error for a response that is not a success. Its body is not quoted, since it may repeat the request. */
export function refusal(response: IncomingMessage, origin: string, loginRemedy: string, detail = ""): Error {
  response.destroy();
  const { statusCode: status = 0, headers } = response;
  if (status === 408 || status === 429 || (status >= 500 && status !== 501)) {
    const after = headers["retry-after"] ?? "";
    return new Busy(status, (/^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now()) || 0);
  }
  const answer = `HTTP ${status}${detail && `, ${detail}`}`;
  if (status === 404 || status === 410)
    return new UndueError("INPUT_NOT_FOUND", `${origin} does not exist (${answer}). Check the URL.`, { file: origin });
  const remedy = status === 401 || status === 403 ? loginRemedy : "Check the URL.";
  return new UndueError("UNREADABLE_INPUT", `${origin} was refused (${answer}). ${remedy}`, { file: origin });
}

export function transferFailure(origin: string, problem: string): UndueError {
  return new UndueError("RUN_FAILED", `${origin} could not be downloaded: ${problem}`, { file: origin });
}

/** Repeats `attempt` until it passes or throws an UndueError. The count starts anew when `progress` sets a record. */
export async function retrying<T>(
  origin: string,
  { signal, patience }: Transfer,
  attempt: () => Promise<T>,
  progress: () => number = () => 0,
): Promise<T> {
  for (let failures = 1, furthest = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      stopIfCancelled(signal);
      if (error instanceof UndueError) throw error;
      if (error instanceof ProxyFailure && (error.isFinal || failures >= patience.attempts))
        throw transferFailure(origin, `${error.message}. ${error.remedy}`);
      if (progress() > furthest) [failures, furthest] = [1, progress()];
      const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
      const asked = error instanceof Busy ? error.wait : 0;
      if (asked > LONGEST_WAIT)
        throw transferFailure(origin, `the server asks for a wait of ${Math.round(asked / 1000)} s. Run again later.`);
      if (failures >= patience.attempts)
        throw transferFailure(origin, `${failures} tries failed (${cause}). Check the server, then run again.`);
      const backoff = patience.firstWait * 2 ** (failures - 1) * (1 + Math.random() / 2);
      await sleep(Math.max(asked, backoff), undefined, { signal }).catch(() => stopIfCancelled(signal));
    }
  }
}
