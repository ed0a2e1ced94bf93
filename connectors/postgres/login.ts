import type pg from "pg";
import { badSetting, type Settings } from "./settings.js";

const METHODS = ["password", "md5", "scram-sha-256", "gss", "sspi", "oauth", "none"];

/** The server's requests that `pg` answers, and libpq's names for them. */
const REQUESTS = {
  authenticationCleartextPassword: "password",
  authenticationMD5Password: "md5",
  authenticationSASL: "scram-sha-256",
};

function allowedMethods(list: string | undefined): string[] {
  if (!list) return METHODS;
  const items = list.split(",");
  if (items.every((item) => METHODS.includes(item))) return items;
  if (items.every((item) => item.startsWith("!") && METHODS.includes(item.slice(1))))
    return METHODS.filter((method) => !items.includes(`!${method}`));
  throw badSetting("require_auth", `must list some of ${METHODS.join(", ")}, with a ! before all or none.`);
}

/** Holds a login to `channel_binding` and `require_auth`. By itself, `pg` answers whatever the server asks. */
export class Login {
  /** Whether the server has asked for a password. */
  isChallenged = false;
  private isScramComplete = false;
  private refusal?: Error;
  private readonly allowed: string[];
  private readonly mustBind: boolean;

  constructor(
    private readonly client: pg.Client,
    settings: Settings,
  ) {
    this.allowed = allowedMethods(settings.require_auth);
    this.mustBind = settings.channel_binding === "require";
  }

  async run(): Promise<void> {
    const { connection } = this.client;
    let method = "none";
    // These listeners come before the client's own, so a refused server is sent no password.
    for (const [event, name] of Object.entries(REQUESTS))
      connection.on(event, ({ mechanisms }: { mechanisms?: string[] }) => {
        this.isChallenged = true;
        method = name;
        this.check(name, mechanisms?.includes("SCRAM-SHA-256-PLUS") ?? false);
      });
    connection.on("authenticationSASLFinal", () => (this.isScramComplete = true));
    try {
      await this.client.connect();
    } catch (error) {
      throw this.refusal ?? error;
    }
    // Only SCRAM's last message proves that the server knows the password too.
    this.check(method === "scram-sha-256" && !this.isScramComplete ? "none" : method, this.isScramComplete);
    if (this.refusal) throw this.refusal;
  }

  private check(method: string, isBound: boolean): void {
    if (this.mustBind && !isBound)
      this.refusal ??= badSetting(
        "channel_binding",
        `is require, but the server's login (${method}) is not bound to TLS. Have the server use scram-sha-256 over TLS.`,
      );
    if (!this.allowed.includes(method))
      this.refusal ??= badSetting(
        "require_auth",
        `rules out the server's login (${method}). Check the server's rules.`,
      );
    if (this.refusal) this.client.connection.stream.destroy();
  }
}
