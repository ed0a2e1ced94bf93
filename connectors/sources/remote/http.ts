import { unescape } from "node:querystring";
import { UndueError } from "../../../src/errors.js";
import type { FileScheme } from "../scheme.js";
import { hasBody, type RemoteFile } from "./download.js";
import { get, refusal, transferFailure, type RequestHeaders, type Transfer } from "./request.js";

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 10;

/** One file on a web server. */
export const httpScheme: FileScheme = {
  shown: shownHttpUrl,
  fetch: async (url, transfer, save) => [{ identity: url, input: await save(httpFile(url, transfer), "file") }],
};

function httpUrl(location: string): URL {
  const url = URL.canParse(location) ? new URL(location) : undefined;
  // An unescaped / ? or # in a password makes its start parse as a port, and the rest as a path.
  if (!url || /^https?:\/\/[^/@]*:\d*[/?#][^/]*@[^/]*\//i.test(location))
    throw new UndueError("BAD_OPTION", "an input URL is malformed. Check its host and port, and escape any password.");
  return url;
}

/** The URL without its user, password, query and fragment. */
function shownHttpUrl(location: string): string {
  const { origin, pathname } = httpUrl(location);
  return origin + pathname;
}

/** A credential from the environment. A value that is not valid in a header is refused without being shown. */
export function credential(variable: string): string | undefined {
  const value = process.env[variable]?.trim();
  if (value && /[^ -~]/.test(value))
    throw new UndueError("BAD_OPTION", `${variable} holds a line break or a character outside ASCII. Set it again.`);
  return value || undefined;
}

function authorizationOf({ username, password }: URL): RequestHeaders {
  if (username || password)
    return { authorization: `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString("base64")}` };
  const token = credential("UNDUE_HTTP_TOKEN");
  return token ? { authorization: `Bearer ${token}` } : {};
}

/** The file at a URL. Credentials go to its own scheme, host and port, and to no other that it redirects to. */
function httpFile(location: string, transfer: Transfer): RemoteFile {
  const start = httpUrl(location);
  const origin = shownHttpUrl(location);
  const authorization = authorizationOf(start);
  return {
    origin,
    async request(headers) {
      let url = new URL(start);
      let trusted = true;
      for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
        url.username = url.password = "";
        trusted &&= url.origin === start.origin;
        const response = await get(url, { ...headers, ...(trusted && authorization) }, transfer);
        if (hasBody(response)) return response;
        const target = response.headers.location;
        if (!target || !REDIRECTS.includes(response.statusCode ?? 0))
          throw refusal(response, origin, "Check the URL, and the token in UNDUE_HTTP_TOKEN.");
        response.destroy();
        const next = URL.canParse(target, url.href) ? new URL(target, url) : undefined;
        if (!next || !["https:", url.protocol].includes(next.protocol))
          throw transferFailure(origin, "it redirects to an insecure or malformed address. Give the final URL.");
        url = next;
      }
      throw transferFailure(origin, `it redirects more than ${MOST_REDIRECTS} times. Give the final URL.`);
    },
  };
}
