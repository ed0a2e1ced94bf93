import type { IncomingMessage } from "node:http";
import { metricsText } from "../history/metrics.js";
import type { History } from "../history/reader.js";
import { reportHtml } from "../report/sink.js";
import { TOKEN_VARIABLE, type Access } from "./access.js";
import { answer, runOf } from "./api.js";
import { json, page, Refusal, type Reply } from "./reply.js";

const API = "/api/v1/";

function health(history: History): Reply {
  try {
    history.run(0);
  } catch {
    // This path needs no token, so it does not say where the file is.
    throw new Refusal(503, "the history cannot be read. Run undue history to see why.");
  }
  return { type: "text/plain", body: "ok\n" };
}

async function report(history: History, id: string): Promise<Reply> {
  const data = history.report(runOf(history, id).id);
  if (!data) throw new Refusal(404, `run ${id} has no report. See keepReports in the config.`);
  if (data.formatVersion > 1) throw new Refusal(501, `a newer undue made the report of run ${id}. Upgrade undue.`);
  // The sandbox gives a report an origin of its own, so it cannot read the rest of the history.
  return page(await reportHtml(data), "sandbox allow-scripts allow-downloads");
}

export interface Site {
  history: History;
  access: Access;
  /** The dashboard's page. */
  home: Reply;
}

/** The reply to one request. It throws a Refusal, or the history's own error. */
export function route(
  { method, url = "", headers }: IncomingMessage,
  { history, access, home }: Site,
): Reply | Promise<Reply> {
  if (!access.knowsHost(headers.host))
    throw new Refusal(403, "this server does not answer to that name. Start it with --allow-host NAME.");
  if (method !== "GET" && method !== "HEAD")
    throw new Refusal(405, "this server is read-only. Use GET.", { allow: "GET, HEAD" });
  const [path] = url.split("?", 1);
  if (path === "/healthz") return health(history);
  if (!access.admits(headers.authorization))
    throw new Refusal(401, `give the value of ${TOKEN_VARIABLE} as a bearer token, or as the password of any user.`, {
      "www-authenticate": 'Basic realm="undue: the password is the token", charset="UTF-8"',
    });
  if (path === "/") return home;
  if (path === "/metrics") return { type: "text/plain; version=0.0.4", body: metricsText(history.checks()) };
  const run = /^\/runs\/(\d{1,15})\/report$/.exec(path)?.[1];
  if (run) return report(history, run);
  const value =
    path.startsWith(API) && answer(history, path.slice(API.length), new URLSearchParams(url.slice(path.length)));
  if (value) return json(value);
  throw new Refusal(404, `there is nothing at this path. Start at / or ${API}checks.`);
}
