import { createHash } from "node:crypto";
import { isUrl } from "../../connectors/sinks/output.js";
import { defaultName } from "../check-name.js";
import type { CheckSettings } from "../options.js";
/** The settings that decide what a state holds. Their order is part of the stored format. */
const FINGERPRINTED = [
  "formula",
  "cluster",
  "unit",
  "weights",
  "time",
  "where",
  "watermark",
  "table",
  "query",
  "format",
  "delimiter",
  "decimal",
  "dateOrder",
  "encoding",
  "skip",
  "na",
  "footer",
] as const;

/** A digest of the settings that decide what a state holds. */
export function fingerprint(locations: string[], settings: CheckSettings): string {
  // Files are told apart one by one; anything else only by its address.
  const address = locations.some(isUrl) ? defaultName(locations, settings) : null;
  const parts = [...FINGERPRINTED.map((name) => settings[name]), address];
  // Only when given, so that the states of other formats match whether or not they know this setting.
  if (settings.sheet !== undefined) parts.push(settings.sheet);
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
}
