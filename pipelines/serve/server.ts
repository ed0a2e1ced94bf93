import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { isIPv6, type AddressInfo } from "node:net";
import { asUndueError, quoted, UndueError } from "../../src/errors.js";
import { History } from "../history/reader.js";
import { pageHtml } from "../report/shell.js";
import { accessFor, type AccessOptions } from "./access.js";
import { BASE_POLICY, json, page, Refusal, type Reply } from "./reply.js";
import { route } from "./routes.js";

export interface ServeOptions extends AccessOptions {
  history: string;
  /** 0 takes any free port. */
  port: number;
  /** Takes the values of variables out of a message. */
  hidden?: (text: string) => string;
}

export interface Dashboard {
  url: string;
  close(): Promise<void>;
}

/** In milliseconds: how long replies under way may take once the server is closing. */
const GRACE = 1000;

const HEADERS = {
  "content-security-policy": BASE_POLICY,
  "cache-control": "no-store",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

function failure({ url }: IncomingMessage, { status, message, headers }: Refusal): Reply {
  const content = url?.startsWith("/api/")
    ? json({ error: { status, message } })
    : { type: "text/plain", body: `undue: ${message}\n` };
  return { ...content, status, headers };
}

/** Serves a history, and never writes it. It logs no requests. */
export async function serve(options: ServeOptions): Promise<Dashboard> {
  const { host, port, hidden = (text) => text } = options;
  const access = accessFor(options);
  const html = await pageHtml({
    code: "serve",
    title: "undue",
    data: null,
    fallback: "The checks are at api/v1/checks.",
    connects: true,
  });
  const home = page(html, "connect-src 'self'");
  const history = new History(options.history);
  const replyTo = async (request: IncomingMessage): Promise<Reply> => {
    try {
      return await route(request, { history, access, home });
    } catch (error) {
      if (error instanceof Refusal) return failure(request, error);
      // The next request opens the file afresh, in case it has been restored.
      history.close();
      return failure(request, new Refusal(500, hidden(asUndueError(error).message)));
    }
  };
  const server = createServer((request, response) => {
    void replyTo(request).then(({ status = 200, type, body, headers }) => {
      const content = { "content-type": `${type}; charset=utf-8`, "content-length": Buffer.byteLength(body) };
      response.writeHead(status, { ...HEADERS, ...content, ...headers }).end(body);
    });
  });
  // A file that is no history is refused now, and not at the first request.
  history.checks();
  try {
    await once(server.listen(port, host === "localhost" ? "127.0.0.1" : host), "listening");
  } catch (cause) {
    history.close();
    const { code } = cause as NodeJS.ErrnoException;
    const remedy = code === "EADDRINUSE" ? "It is in use: choose another with --port." : "Check --host and --port.";
    throw new UndueError("BAD_OPTION", `cannot listen on port ${port} of ${quoted(host)} (${code}). ${remedy}`);
  }
  const bound = server.address() as AddressInfo;
  return {
    url: `http://${isIPv6(bound.address) ? `[${bound.address}]` : bound.address}:${bound.port}/`,
    async close() {
      const impatient = setTimeout(() => server.closeAllConnections(), GRACE);
      await new Promise((closed) => server.close(closed));
      clearTimeout(impatient);
      history.close();
    },
  };
}
