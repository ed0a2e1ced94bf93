import { get } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { serve, type ServeOptions } from "../../../pipelines/serve/server.js";

export const TOKEN = "0123456789abcdef-test";

/** Serves a history on loopback until the test ends. */
export async function served(history: string, more: Partial<ServeOptions> = {}): Promise<string> {
  const dashboard = await serve({ history, host: "127.0.0.1", port: 0, ...more });
  onTestFinished(() => dashboard.close());
  return dashboard.url;
}

/** `fetch` does not let a caller set Host. */
export const statusWithHost = (url: string, host: string) =>
  new Promise((resolve, reject) =>
    get(url, { headers: { host } }, (reply) => void text(reply).then(() => resolve(reply.statusCode))).on(
      "error",
      reject,
    ),
  );
