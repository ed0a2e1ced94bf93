import { createHash } from "node:crypto";
import { basename, normalize } from "node:path";
import { isUrl } from "../connectors/sinks/output.js";
import type { CheckSettings } from "./options.js";

const CHANGING = /sig|token|key|secret|pass|cred|auth|expires|policy|^x-(amz|goog)-|^s(e|t|k\w+)$/i;

/** A location without what is secret in a URL, which is also what changes when a password or signature does. */
function identify(location: string): { label: string; identity: string } {
  if (!isUrl(location)) return { label: basename(location), identity: normalize(location).replace(/(?<=.)[\\/]$/, "") };
  const bare = location.replace(/\/\/[^/?#]*@/, "//").replace(/[?#].*/s, "");
  const query = [...new URLSearchParams(/\?([^#]*)/s.exec(location)?.[1])].filter(([key]) => !CHANGING.test(key));
  const server = bare.startsWith("postgres") ? [process.env.PGHOST, process.env.PGPORT, process.env.PGDATABASE] : [];
  return {
    label: bare.slice(0, bare.indexOf(":")),
    identity: [bare, ...query.flat(), ...server.filter(Boolean)].join(" "),
  };
}

/**
 * The name of a check that was given none: a label, and a digest of what is checked. Sinks store results under it,
 * so the recipe must never change.
 */
export function defaultName(inputs: readonly string[], settings: CheckSettings): string {
  const { table, query, formula, cluster, unit, where, by } = settings;
  const places = inputs.map(identify).sort((a, b) => (a.identity < b.identity ? -1 : 1));
  const model = [formula.replace(/\s+/g, ""), cluster, unit === "cluster" ? undefined : unit];
  const subject = JSON.stringify([places.map(({ identity }) => identity), table, query, ...model, where, by]);
  const label = (table ?? places.at(0)?.label ?? "").replace(/[^\p{L}\p{N}_.]+/gu, "-").slice(0, 40);
  return `${label.replace(/^[-.]+|[-.]+$/g, "") || "check"}-${createHash("sha256").update(subject).digest("hex").slice(0, 12)}`;
}
