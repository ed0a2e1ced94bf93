import { createHash } from "node:crypto";

export interface Reply {
  status?: number;
  type: string;
  body: string;
  headers?: Record<string, string>;
}

/** A request that is answered with an error. The message gives the cause, then the remedy. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: Record<string, string>,
  ) {
    super(message);
  }
}

export const BASE_POLICY = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

export const json = (value: object): Reply => ({
  type: "application/json",
  body: JSON.stringify({ formatVersion: 1, ...value }),
});

/** A page that may run the scripts it was made with, and no others. Plots carry styles of their own. */
export function page(html: string, directives: string): Reply {
  const hashes = [...html.matchAll(/<script>([^]*?)<\/script>/g)].map(
    ([, code]) => `'sha256-${createHash("sha256").update(code).digest("base64")}'`,
  );
  const scripts = hashes.join(" ") || "'none'";
  const policy = `${BASE_POLICY}; script-src ${scripts}; style-src 'unsafe-inline'; img-src data:; ${directives}`;
  return { type: "text/html", body: html, headers: { "content-security-policy": policy } };
}
