import * as z from "zod";
import { quoted, suggestion, UndueError } from "../errors.js";
import type { Standard } from "../series/series.js";
import { PERIOD_NAME } from "../time/binning.js";

const share = z.union([z.number().min(0), z.string().regex(/^\d+(\.\d+)? ?%$/, "expected a share such as 20%")]);
const direction = z.enum(["up", "down", "both"]);

/** What a user knows of a table's series. */
export const seriesSettings = z.object({
  period: z
    .string()
    .regex(PERIOD_NAME, "expected hour, day, week, month, quarter, year, or a length such as 5m")
    .optional()
    .describe(
      "in an audit: the length of a period, such as 5m, hour, day, week, month, quarter or year (default: chosen)",
    ),
  timezone: z
    .string()
    .min(1)
    .optional()
    .describe("in an audit: the zone of days and rhythms, such as Europe/Paris (default: UTC)"),
  minChange: z
    .union([z.record(z.string(), share), share])
    .optional()
    .describe("in an audit: a smaller change of a series is no finding, such as 20%"),
  direction: z
    .union([z.record(z.string(), direction), direction])
    .optional()
    .describe("in an audit: the changes of a series that matter: up, down or both (default: both)"),
});

export interface SeriesSettings extends z.infer<typeof seriesSettings> {
  alpha?: number;
  /** The holidays from one day to another, in days since 1970. */
  holidays?: (first: number, last: number) => { day: number }[];
}

/** What the user has said of one column, or of all. */
export function wishesFor({ minChange, direction }: SeriesSettings, column: string): Omit<Standard, "bound"> {
  const own = <Value extends string | number>(setting?: Value | Record<string, Value>): Value | undefined =>
    typeof setting !== "object" ? setting : Object.hasOwn(setting, column) ? setting[column] : undefined;
  const least = own(minChange);
  return { minChange: typeof least === "string" ? parseFloat(least) / 100 : least, direction: own(direction) };
}

/** Refuses a setting for a column that is not among the measures, which would otherwise do nothing in silence. */
export function checkWishes(settings: SeriesSettings, measures: string[]): void {
  for (const name of ["minChange", "direction"] as const) {
    const unknown = Object.keys(typeof settings[name] === "object" ? settings[name] : {}).find(
      (column) => !measures.includes(column),
    );
    if (unknown !== undefined)
      throw new UndueError(
        "BAD_OPTION",
        `${name} names ${quoted(unknown)}, which is not a column that is audited. ${suggestion(unknown, measures)}`,
        { column: unknown },
      );
  }
}
