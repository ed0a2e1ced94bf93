import { once } from "node:events";
import { resolve } from "node:path";
import { DEFAULT_CONFIG, findHistory } from "../config/find-history.js";
import { TOKEN_VARIABLE } from "../serve/access.js";
import { serve } from "../serve/server.js";
import { say } from "./say.js";

export interface ServeFlags {
  history?: string;
  watch?: boolean;
  host: string;
  port: number;
  allowHost?: string[];
}

/** Resolves to the exit code. */
export async function serveUntilStopped(
  file: string | undefined,
  flags: ServeFlags,
  signal: AbortSignal,
): Promise<number> {
  async function serving(
    history: string,
    work: () => Promise<number>,
    hidden?: (text: string) => string,
  ): Promise<number> {
    const dashboard = await serve({ ...flags, history, hidden, token: process.env[TOKEN_VARIABLE] });
    try {
      say(`the dashboard is at ${dashboard.url}`);
      return await work();
    } finally {
      await dashboard.close();
    }
  }

  if (!flags.watch)
    return serving(await findHistory({ config: file, history: flags.history }), async () => {
      if (!signal.aborted) await once(signal, "abort");
      say("stopped.");
      return 0;
    });
  const { usingConfig, watch } = await import("./config-actions.js");
  return usingConfig(file ?? DEFAULT_CONFIG, [], (config) => {
    if (flags.history !== undefined) config.shared.history = resolve(flags.history);
    return serving(config.shared.history, () => watch(config, signal), config.hidden);
  });
}
