import { avoidance } from "./cluster.js";
import { soundsLikeKey, soundsLikeTime } from "./names.js";
import { canBeTime, looksLikeCalendar, type Profile } from "./profile.js";
import { mean, median, present, rowsByGroup } from "./statistics.js";

/** How a column behaves within clusters. Each is between 0 and 1. */
interface Course {
  /** The share of clusters in which it changes. */
  varies: number;
  /** The share of a cluster's rows that have a value of their own. */
  unique: number;
  /** The typical ratio of the smaller of two successive gaps to the larger: 1 for a schedule, 1/3 for random values. */
  regular: number;
  /** The share of its changes from row to row that go the usual way. */
  ordered: number;
}

function courseOf({ values }: Profile, clusters: number[][]): Course {
  const [varies, unique, ratios, rises]: number[][] = [[], [], [], []];
  for (const rows of clusters) {
    const own = present(Float64Array.from(rows, (row) => values[row]));
    for (let i = 1; i < own.length; i++) if (own[i] !== own[i - 1]) rises.push(Number(own[i] > own[i - 1]));
    own.sort();
    const gaps = own
      .subarray(1)
      .map((value, i) => value - own[i])
      .filter((gap) => gap > 0);
    for (let i = 1; i < gaps.length; i++) ratios.push(Math.min(gaps[i] / gaps[i - 1], gaps[i - 1] / gaps[i]));
    varies.push(Number(gaps.length > 0));
    unique.push(gaps.length / (rows.length - 1));
  }
  const rising = mean(rises);
  return {
    varies: mean(varies),
    unique: mean(unique),
    regular: median(ratios) || 0,
    ordered: rises.length < 20 ? 0 : Math.max(rising, 1 - rising),
  };
}

/** How much a column looks like the time. Undefined if not at all. */
function merit(column: Profile, cluster: Profile | undefined, clusters: number[][]): number | undefined {
  const { varies, unique, regular, ordered } = courseOf(column, clusters);
  const [isCalendar, isNamed] = [looksLikeCalendar(column), soundsLikeTime(column)];
  const isOrdered = ordered > 0.98;
  const isScheduled =
    cluster !== undefined && unique > 0.9 && (regular > 0.5 || isOrdered || avoidance(cluster, column) > 0.8);
  // A cluster may have many rows in a period, but then something else must say that it is one.
  const isPeriod =
    regular > 0.8 && (isCalendar || isNamed || (isOrdered && cluster !== undefined && column.levels.length >= 6));
  const isEvident =
    column.kind === "time" || isScheduled || isPeriod || (unique > 0.9 && (isNamed || (isCalendar && isOrdered)));
  if (!(varies >= 0.5) || !isEvident) return undefined;
  // An age rises like the year, but the year has fewer values, since all clusters share it.
  const shared = 1 - Math.log(column.levels.length) / Math.log(column.codes.length);
  return (
    2 * unique +
    regular +
    shared +
    0.3 * Number(isOrdered) +
    0.5 * Number(isNamed) +
    0.5 * Number(isCalendar) +
    1.5 * Number(column.kind === "time") -
    Number(soundsLikeKey(column))
  );
}

/** The column that holds the time, if one does. The sample must hold many rows of each of its clusters. */
export function chooseTime(columns: Profile[], cluster: Profile | undefined): Profile | undefined {
  if (columns.length === 0) return undefined;
  const clusters = cluster ? rowsByGroup(cluster).filter((rows) => rows.length > 1) : [[...columns[0].codes.keys()]];
  return columns
    .filter((column) => canBeTime(column) && column.missing <= 0.2)
    .map((column) => ({ column, merit: merit(column, cluster, clusters) ?? NaN }))
    .filter(({ merit }) => !Number.isNaN(merit))
    .sort((a, b) => b.merit - a.merit)
    .at(0)?.column;
}
