import { quoted, UndueError } from "../../src/errors.js";
import { ENOUGH_PAST } from "../../src/host.js";
import {
  canBeTime,
  chooseCluster,
  chooseTime,
  layoutOf,
  profilesOf,
  uselessness,
  type Profile,
  type Shape,
} from "../../src/profile/index.js";
import { likelyResponses } from "./likely-responses.js";
import { checkResponse } from "./response.js";
import { drawSample } from "./sample.js";
import type { Sampled } from "./sampled.js";
import type { Layout } from "./sound-values.js";
import type { Table } from "./table.js";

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
  /** Set if the clusters are long enough to be judged against their own past. */
  isOfSeries: boolean;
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

/**
 * Finds the cluster and the time, unless the table's `shape` has settled them. Without a response it guesses one, or
 * fails with the likely ones.
 */
export async function surveyTable(
  { table, sample, profiles: all, where, signal }: Sampled,
  given: Roles,
  { guessesResponse, shape }: { guessesResponse?: boolean; shape?: Shape },
): Promise<Survey> {
  const roles: Roles = { ...given };
  const made = shape ? layoutOf(shape, all) : {};
  const isPart = ({ name }: Profile): boolean => [made.cluster, made.time].some((each) => each?.parts?.includes(name));
  let profiles = [...all.filter((each) => !isPart(each)), ...Object.values(made).filter((each) => each?.parts)];
  if (shape) Object.assign(roles, { cluster: made.cluster?.name, time: made.time?.name });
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
  if (!shape) roles.cluster ??= chooseCluster([...usable(), ...clock], named, givenTime, sampled)?.name;
  const clusters = column("cluster");
  if (clusters && !all.some(isPart) && sampled < 1 && sample.rows < ROWS_A_CLUSTER * clusters.levels.length) {
    const readable = sample.columns.map(({ name }) => name);
    const whole = { column: clusters.name, share: 0.9 * sampled };
    const second = await drawSample(table, { names: readable, needed: [], where, signal, clusters: whole });
    // Among whole clusters of a sorted table, a counter has long gaps.
    if (second.rows > 0)
      profiles = profilesOf(second).map((each) => ({
        ...each,
        isCounter: profiles.some(({ name, isCounter }) => isCounter && name === each.name),
      }));
  }
  if (!shape) roles.time ??= chooseTime(usable(), column("cluster"))?.name;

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
    isOfSeries: shape !== undefined && shape.rowsInSeries >= ENOUGH_PAST,
  };
}
