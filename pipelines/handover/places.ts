import {
  rowPlace,
  shareConnection,
  type FilePlace,
  type RowPlace,
  type TablePlace,
} from "../../connectors/sinks/rows/place.js";
import { UndueError } from "../../src/errors.js";
import type { CheckSettings } from "../options.js";

export const SIDES = ["quarantine", "clean"] as const;
export type Side = (typeof SIDES)[number];

export interface Places {
  files: (FilePlace & { side: Side })[];
  tables: (TablePlace & { side: Side })[];
}

/** Where a run hands over its rows. It refuses settings under which it could not, and opens nothing. */
export function placesOf(settings: Pick<CheckSettings, Side | "rule">): Places {
  const all = SIDES.flatMap((side): (RowPlace & { side: Side })[] => {
    const destination = settings[side];
    if (destination === undefined) return [];
    if (settings.rule !== "audit")
      throw new UndueError(
        "BAD_OPTION",
        `--${side} needs the rule audit, since no other tells which rows are at fault. Use undue audit, or --rule audit.`,
      );

    return [{ ...rowPlace(side, destination), side }];
  });
  const tables = all.filter((place) => "table" in place);
  if (tables.length === 2 && !shareConnection(tables[0], tables[1]))
    throw new UndueError(
      "BAD_OPTION",
      "--quarantine and --clean commit together, which two database connections cannot. Give URLs that differ only in ?table=, or make one a file.",
    );
  return { files: all.filter((place) => "path" in place), tables };
}
