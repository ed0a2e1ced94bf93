import { quoted, UndueError } from "../../src/errors.js";
import { findColumn } from "../../src/host.js";
import { chooseCluster } from "./cluster.js";
import { likelyResponses } from "./likely-responses.js";
import { canBeTime, profilesOf, uselessness, type Profile } from "./profile.js";
import { checkResponse } from "./response.js";
import { drawSample } from "./sample.js";
import type { Layout } from "./sound-values.js";
import type { Table } from "./table.js";
import { chooseTime } from "./time.js";

/** The parts that the user has given to columns. */
export type Roles = Partial<Record<"response" | "cluster" | "time" | "by" | "weights" | "unit", string>>;

/** What a sample shows of a table. */
export interface Survey {
  layout: Layout;
  /** The columns that have no part yet. */
  others: Profile[];
  /** The column of `--by`. */
  segments?: Profile;
  unreadable: string[];
  tableRows: number;
}

/** With fewer rows a cluster, a sample of single rows shows too little of what happens within one. */
const ROWS_A_CLUSTER = 200;

function missingResponse(likely: Profile[], table: Table): UndueError {
  const names = likely.slice(0, 10).map(({ name }) => quoted(name));
  const advice =
    names.length > 0
      ? `Likely columns of ${table.name}: ${names.join(", ")}.`
      : `No column of ${table.name} looks like a measurement.`;
  return new UndueError(
    "BAD_OPTION",
    `name the column to audit with --response, or give a model with --formula. ${advice}`,
  );
}

/** Samples a table, and finds the cluster and the time. Without a response it guesses one, or fails with the likely ones. */
export async function surveyTable(
  table: Table,
  given: Roles,
  { where, guessesResponse, signal }: { where?: string; guessesResponse?: boolean; signal: AbortSignal },
): Promise<Survey> {
  const noRows = new UndueError(
    "NO_ROWS",
    `${table.name} has no rows${where ? " that meet --where. Check the condition" : ". Check the step that writes it"}.`,
  );
  if (table.columns.length === 0) throw noRows;
  const roles: Roles = Object.fromEntries(
    Object.entries(given).flatMap(([role, name]) =>
      name === undefined ? [] : [[role, table.columns[findColumn(name, table.columns, table.name)]]],
    ),
  );
  const needed = Object.values(roles);
  // A formula cannot spell a name that is empty or has a backtick.
  const names = table.columns.filter((name) => needed.includes(name) || (name !== "" && !name.includes("`")));
  const sample = await drawSample(table, { names, needed, where, signal });
  if (sample.rows === 0) throw noRows;

  let profiles = profilesOf(sample);
  const column = (role: keyof Roles): Profile | undefined => profiles.find(({ name }) => name === roles[role]);
  const free = (): Profile[] => profiles.filter(({ name }) => !Object.values(roles).includes(name));
  const usable = (): Profile[] => free().filter((each) => !uselessness(each));
  const [named, givenTime] = [column("response"), column("time")];
  if (named) checkResponse(named);
  if (givenTime && givenTime.kind === "text")
    throw new UndueError(
      "BAD_OPTION",
      `--time ${quoted(givenTime.name)} holds text such as ${quoted(String(givenTime.levels[0]))}. A time must be a number, a date such as 2024-01-31, or a month such as 2024-01.`,
      { column: givenTime.name },
    );

  const sampled = sample.rows / sample.tableRows;
  const clock = givenTime && canBeTime(givenTime) ? [givenTime] : [];
  roles.cluster ??= chooseCluster([...usable(), ...clock], named, givenTime, sampled)?.name;
  const clusters = column("cluster");
  if (clusters && sampled < 1 && sample.rows < ROWS_A_CLUSTER * clusters.levels.length) {
    const readable = sample.columns.map(({ name }) => name);
    const whole = { column: clusters.name, share: 0.9 * sampled };
    const second = await drawSample(table, { names: readable, needed, where, signal, clusters: whole });
    // Among whole clusters of a sorted table, a counter has long gaps.
    if (second.rows > 0)
      profiles = profilesOf(second).map((each) => ({
        ...each,
        isCounter: profiles.some(({ name, isCounter }) => isCounter && name === each.name),
      }));
  }
  roles.time ??= chooseTime(usable(), column("cluster"))?.name;

  if (roles.response === undefined) {
    const likely = likelyResponses(usable(), column("cluster"));
    if (!guessesResponse || likely.length === 0) throw missingResponse(likely, table);
    roles.response = likely[0].name;
  }
  return {
    layout: { response: column("response")!, cluster: column("cluster"), time: column("time") },
    others: free(),
    segments: column("by"),
    unreadable: sample.unreadable,
    tableRows: sample.tableRows,
  };
}
