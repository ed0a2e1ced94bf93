import { quoted, suggestion, UndueError } from "../../../src/errors.js";
import type { OpenContext } from "../format.js";
import { unreadable } from "../unreadable.js";

export type Cell = string | number | boolean | Date | null;

export interface Sheet {
  sheet: string;
  data: Cell[][];
}

/** As many rows as the header is sought among. */
const TOP_ROWS = 50;

const loose = (name: Cell): string => String(name).normalize("NFC").trim().toLowerCase();

/** The sheet that the option names or, without it, the only one that has the columns in use. */
export function chooseSheet(sheets: Sheet[], origin: string, { options, wanted }: OpenContext): Sheet {
  const namesOf = (some: Sheet[]): string[] => some.map(({ sheet }) => sheet);
  const { sheet: asked } = options;
  if (asked !== undefined) {
    const named = sheets.find(({ sheet }) => loose(sheet) === loose(asked));
    const chosen = named ?? (/^[1-9]\d*$/.test(asked) ? sheets.at(Number(asked) - 1) : undefined);
    if (chosen) return chosen;
    const message = `${origin} has no sheet ${quoted(asked)}. ${suggestion(asked, namesOf(sheets))}`;
    throw new UndueError("BAD_OPTION", message, { file: origin });
  }
  const filled = sheets.filter(({ data }) => data.length > 0);
  if (filled.length === 0) throw unreadable(origin, "has only empty sheets. Check the step that writes it.");
  const held = filled.map(({ data }) =>
    Math.max(
      ...data.slice(0, TOP_ROWS).map((row) => wanted.filter((name) => row.map(loose).includes(loose(name))).length),
    ),
  );
  const best = filled.filter((_, k) => held[k] === Math.max(...held));
  if (best.length === 1) return best[0];
  const message = `${origin} has several sheets that may hold the data: ${namesOf(best).slice(0, 12).map(quoted).join(", ")}. Choose one with --sheet.`;
  throw new UndueError("AMBIGUOUS_INPUT", message, { file: origin });
}
