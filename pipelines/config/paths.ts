import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { escapePath, isDynamicPattern } from "tinyglobby";
import { isUrl } from "../../connectors/sinks/output.js";

export const isPath = (place: string): boolean => place !== "-" && !isUrl(place);

/** A place as seen from the config's folder. URLs and `-` stay as they are. */
export const placed = (folder: string, place: string): string => (isPath(place) ? resolve(folder, place) : place);

/** The same for a source, which may be a glob: brackets in the folder's own name must not become part of it. */
export function placedSource(folder: string, source: string): string {
  const isGlob = isDynamicPattern(source) && !existsSync(placed(folder, source));
  return placed(isGlob ? escapePath(folder) : folder, source);
}
