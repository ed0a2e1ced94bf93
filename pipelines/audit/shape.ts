import type { Shape } from "../../src/profile/index.js";
import { describeLeftOut, shellWord } from "../choose/describe.js";

/** How a table was read as series. */
export interface TableShape {
  /** The columns that tell the time. */
  time: string[];
  /** The columns that name a series. With none, the table is one series. */
  key: string[];
  /** The columns that are judged. */
  measures: string[];
  /** The shape in plain words. */
  sentence: string;
  /** The columns that are not judged, and why. */
  leftOut: { column: string; reason: string }[];
}

const MOST_NAMED = 12;

function listed(names: string[]): string {
  const shown =
    names.length > MOST_NAMED ? [...names.slice(0, MOST_NAMED), `${names.length - MOST_NAMED} more`] : names;
  return new Intl.ListFormat("en-GB").format(shown);
}

export function tableShapeOf({ clock, key, measures, conditions, leftOut }: Shape, unreadable: string[]): TableShape {
  const [time, keys] = [clock.reading.columns, key.columns].map((columns) => columns.map(({ name }) => name));
  const judged = key.isUnique ? measures : ["the number of rows", ...measures.map((name) => `the typical ${name}`)];
  const series = keys.length > 0 ? `in a series for each ${listed(keys)}` : "as one series";
  const allowing = conditions.length > 0 ? `, allowing for ${listed(conditions)}` : "";
  return {
    time,
    key: keys,
    measures,
    sentence: `Auditing ${listed(judged) || "which rows there are"} over ${listed(time)}, ${series}${allowing}.`,
    leftOut: [...leftOut, ...unreadable.map((column) => ({ column, reason: "cannot be read" }))],
  };
}

/** Lines that tell a user what was found, and how to overrule it. The options are ready to paste. */
export function describeShape({ sentence, time, key, measures, leftOut }: TableShape): string[] {
  const options = Object.entries({ time, cluster: key, response: measures.length > MOST_NAMED ? [] : measures })
    .filter(([, names]) => names.length > 0)
    .map(([option, names]) => `--${option} ${shellWord(names.join())}`);
  return [
    sentence,
    ...describeLeftOut(leftOut),
    `The shape: ${options.join(" ")}. To overrule it, give any of --time, --cluster, --response, --ignore and --period.`,
  ];
}
