import { UndueError } from "../../../../src/errors.js";
import { ProxyFailure } from "../../../http/proxy.js";
import { stopIfCancelled } from "../../unreadable.js";
import type { Transfer } from "../request.js";
import type { KeySource } from "./account.js";
import type { Keys } from "./providers.js";

/** Milliseconds before their end at which keys are replaced. */
const MARGIN = 60_000;
const UNREACHABLE = /\b(ECONN[A-Z]+|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|TimeoutError|silent for \d+ s)\b/;

/** A provider's message may quote a token, or a command and its output, so only codes are kept. */
function failureOf(error: unknown, source: string): UndueError {
  if (error instanceof UndueError) return error;
  const start = `${source} gave no keys`;
  if (error instanceof ProxyFailure) return new UndueError("RUN_FAILED", `${start}: ${error.message}. ${error.remedy}`);
  const { name, code, message, $fault } = error as NodeJS.ErrnoException & { $fault?: string };
  if (/expired/i.test(name) || /\b(token|session|credentials)\b.*\bexpired/i.test(message))
    return new UndueError("UNREADABLE_INPUT", `${start}: its token has expired. Renew it, or log in again.`);
  const outage = UNREACHABLE.exec(`${code} ${name} ${message}`)?.[0] ?? ($fault === "server" && "a server's error");
  if (outage)
    return new UndueError("RUN_FAILED", `${start} (${outage}). Check that its service is up, then run again.`);
  const cause = /^\w{1,60}$/.exec(code ?? name)?.[0] ?? "an error";
  const remedy = "Check its settings; `aws sts get-caller-identity` shows the whole error.";
  return new UndueError("UNREADABLE_INPUT", `${start} (${cause}). ${remedy}`);
}

/** The keys of a source: fetched once for all requests, and again when they run out. */
export class KeyRing {
  private held?: Promise<Keys>;

  constructor(
    private readonly source: KeySource,
    private readonly region: string,
    private readonly transfer: Transfer,
  ) {}

  /** Keys to sign with. `stale` are those that the store has called expired. */
  async keys(stale?: Keys): Promise<Keys> {
    const held = this.held;
    if (!held) return (this.held = this.fetch());
    const keys = await held;
    if (keys !== stale && (keys.expiration?.getTime() ?? Infinity) > Date.now() + MARGIN) return keys;
    return this.held === held ? (this.held = this.fetch()) : this.held!;
  }

  private async fetch(): Promise<Keys> {
    const { signal } = this.transfer;
    stopIfCancelled(signal);
    let cancel = (): void => undefined;
    try {
      const keys = await new Promise<Keys>((resolve, reject) => {
        signal.addEventListener("abort", (cancel = () => reject(new Error("cancelled"))));
        this.source.provider(this.transfer, this.region).then(resolve, reject);
      });
      const { accessKeyId, secretAccessKey, sessionToken, expiration } = keys;
      // The signer would quote a value that is not valid in a header.
      if (/[^ -~]/.test(accessKeyId + (sessionToken ?? "")))
        throw Object.assign(new Error(), { name: "MalformedKeys" });
      return { accessKeyId, secretAccessKey, sessionToken, expiration };
    } catch (error) {
      stopIfCancelled(signal);
      throw failureOf(error, this.source.name);
    } finally {
      signal.removeEventListener("abort", cancel);
    }
  }
}
