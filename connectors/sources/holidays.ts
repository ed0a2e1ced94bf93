import { stat } from "node:fs/promises";
import { quoted, UndueError } from "../../src/errors.js";
import { isUrl } from "../sinks/output.js";
import { isCountryCode, openCountry } from "./holidays/country.js";
import { readHolidayFile } from "./holidays/file.js";
import { between, type Holiday } from "./holidays/holiday.js";
import { readFailure, stopIfCancelled } from "./unreadable.js";

export type { Holiday };

const CHOICES = "Give the path of a CSV file of date,name, or a country's code such as US, GB or US-NY.";

/**
 * The holidays of a CSV file or, if no file has that name, of a country. The function that it gives lists those from
 * the day of `first` to the day of `last`, both included, in order. Several may share a day.
 */
export async function openHolidays(
  place: string,
  signal: AbortSignal,
): Promise<(first: number, last: number) => Holiday[]> {
  stopIfCancelled(signal);
  // A URL may hold a secret, so the message does not quote it.
  if (isUrl(place)) throw new UndueError("BAD_OPTION", `holidays cannot be read from a URL. ${CHOICES}`);
  const found = await stat(place).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT" || error.code === "ENOTDIR") return undefined;
    throw readFailure(place, "text", error);
  });
  if (found && !found.isDirectory()) {
    const holidays = await readHolidayFile(place, signal);
    return (first, last) => between(holidays, first, last);
  }
  if (isCountryCode(place)) return openCountry(place);
  const problem = found ? "is a folder" : "is neither a file that exists nor a country's code";
  throw new UndueError("INPUT_NOT_FOUND", `${quoted(place)} ${problem}. ${CHOICES}`, { file: place });
}
