import { existsSync } from "node:fs";
import { posix, resolve, win32 } from "node:path";
import { escapePath, isDynamicPattern } from "tinyglobby";
import { isUrl } from "../../connectors/sinks/output.js";

export const isPath = (place: string): boolean => place !== "-" && !isUrl(place);

/** A place as seen from the config's folder. URLs and `-` stay as they are. */
export const placed = (folder: string, place: string): string => (isPath(place) ? resolve(folder, place) : place);

/** The same for a source, which may be a glob: brackets in the folder's own name must not become part of it. */
export function placedSource(folder: string, source: string): string {
  const isGlob = isPath(source) && isDynamicPattern(source) && !existsSync(placed(folder, source));
  return isGlob ? placedGlob(folder, source) : placed(folder, source);
}

/** In a glob a backslash is an escape, so on Windows too its folders are parted by slashes. */
export function placedGlob(folder: string, glob: string, platform = process.platform): string {
  if (platform !== "win32") return posix.resolve(escapePath(folder), glob);
  const slashed = (path: string): string => path.replaceAll("\\", "/");
  if (win32.isAbsolute(glob)) return slashed(glob);
  const [, above = "", below] = /^((?:\.\.?\/)*)(.*)$/s.exec(slashed(glob)) ?? [];
  return `${escapePath(slashed(win32.resolve(folder, above)).replace(/\/$/, ""))}/${below}`;
}
