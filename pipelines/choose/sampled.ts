import type * as z from "zod";
import { sourceOptions } from "../../connectors/sources/options.js";
import { asUndueError, UndueError } from "../../src/errors.js";
import { cancelled } from "../../src/execution/index.js";
import { dataOptions, findColumn, fitOptions, validated } from "../../src/host.js";
import { profilesOf, type Profile, type Sample } from "../../src/profile/index.js";
import type { CheckInput } from "../check-input.js";
import { withContext } from "../run/with-context.js";
import { choiceOptions, ignoreOptions } from "./options.js";
import { drawSample } from "./sample.js";
import { openTable, type Table } from "./table.js";

const settingsThatMatter = choiceOptions.extend({
  ...ignoreOptions.shape,
  ...sourceOptions.shape,
  weights: dataOptions.shape.weights,
  unit: dataOptions.shape.unit,
  link: fitOptions.shape.link,
});

type Role = "response" | "cluster" | "time" | "by" | "weights" | "unit" | "ignore";

/** A table that can be read again, with a sample of it. */
export interface Sampled {
  table: Table;
  sample: Sample;
  /** Of the columns that are not ignored. */
  profiles: Profile[];
  /** The exact names of the columns that the user has given each part. */
  named: Partial<Record<Role, string[]>>;
  settings: z.infer<typeof settingsThatMatter>;
  where?: string;
  signal: AbortSignal;
}

/** The columns that an option names. Commas part them, unless a column's own name has them. */
function columnsNamed(text: string, { columns, name }: Table): string[] {
  const parts = text.split(",");
  const names: string[] = [];
  for (let from = 0, to = 0; from < parts.length; from = to) {
    const joined = (end: number): string => parts.slice(from, end).join(",").trim();
    for (to = parts.length; to > from + 1 && !columns.some((column) => column.trim() === joined(to));) to--;
    names.push(columns[findColumn(parts.length === 1 ? text : joined(to), columns, name)]);
  }
  return [...new Set(names)];
}

function refuseTwoParts(named: Sampled["named"]): void {
  const roles = (["response", "cluster", "time", "ignore"] as const).flatMap((role) =>
    (named[role] ?? []).map((name) => ({ role, name })),
  );
  for (const { role, name } of roles) {
    const other = roles.find((each) => each.name === name && each.role !== role);
    if (other)
      throw new UndueError(
        "BAD_OPTION",
        `--${role} and --${other.role} both name the column ${name}. Give it one part.`,
        { column: name },
      );
  }
}

/** Samples an input, and runs `work` with it. The copy that is kept of a stream lasts until `work` ends. */
export async function withSample<T>(
  input: CheckInput,
  options: Partial<Sampled["settings"]> & { signal?: AbortSignal },
  work: (sampled: Sampled) => Promise<T>,
): Promise<T> {
  const { signal = new AbortController().signal } = options;
  // The other options are for the check to judge.
  const settings = validated(settingsThatMatter, options, Object.keys(options));
  const { response, cluster, time, by, weights, unit, ignore, where } = settings;
  const roles = {
    response,
    cluster,
    time,
    by,
    weights,
    unit: unit === "row" || unit === "cluster" ? undefined : unit,
    ignore,
  };
  const given = Object.entries(roles).filter((entry): entry is [Role, string] => entry[1] !== undefined);
  try {
    return await withContext(signal, async (context) => {
      const wanted = given.map(([, text]) => text).filter((text) => !text.includes(","));
      const table = await openTable(input, wanted, sourceOptions.parse(settings), context);
      const noRows = new UndueError(
        "NO_ROWS",
        `${table.name} has no rows${where ? " that meet --where. Check the condition" : ". Check the step that writes it"}.`,
      );
      if (table.columns.length === 0) throw noRows;
      const named: Sampled["named"] = Object.fromEntries(
        given.map(([role, text]) => [role, columnsNamed(text, table)]),
      );
      refuseTwoParts(named);
      const needed = Object.entries(named).flatMap(([role, names]) => (role === "ignore" ? [] : names));
      // A formula cannot spell a name that is empty or has a backtick.
      const isUsable = (name: string): boolean => name !== "" && !name.includes("`") && !named.ignore?.includes(name);
      const names = table.columns.filter((name) => needed.includes(name) || isUsable(name));
      if (names.length === 0) throw new UndueError("BAD_OPTION", "--ignore leaves no column to audit. Name fewer.");
      const sample = await drawSample(table, { names, needed, where, signal: context.signal });
      if (sample.rows === 0) throw noRows;
      return work({ table, sample, profiles: profilesOf(sample), named, settings, where, signal: context.signal });
    });
  } catch (error) {
    throw signal.aborted ? cancelled() : asUndueError(error);
  }
}
