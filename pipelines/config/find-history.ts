import { existsSync } from "node:fs";
import { DEFAULT_STORE } from "../history/options.js";

export const DEFAULT_CONFIG = "checks.yaml";

/** The history that is named, else the config's, else that of the default config, else the default one. */
export async function findHistory({ history, config }: { history?: string; config?: string }): Promise<string> {
  if (history !== undefined) return history;
  if (config === undefined && !existsSync(DEFAULT_CONFIG)) return DEFAULT_STORE;
  const { historyOf } = await import("./load.js");
  return historyOf(config ?? DEFAULT_CONFIG);
}
