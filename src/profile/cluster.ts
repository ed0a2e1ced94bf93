import { soundsLikeKey, soundsLikeTime } from "./names.js";
import { canBeTime, looksLikeCalendar, type Profile } from "./profile.js";
import { explainedBy, groupMeans, isConstantWithin, mean, pairsIn, pairsInBoth, variance } from "./statistics.js";

/** A column with fewer values is a category, unless it makes a key with a time. */
const FEWEST_CLUSTERS = 8;
/** A candidate is compared with this many other columns, which bounds the work on a wide table. */
const MOST_COMPARED = 16;

/**
 * Near 1 if rows that share `cluster` share `other` far less often than chance would have it, as when a panel has one
 * row for each store and day. Near 0 if they do, or if chance would hardly make them either.
 */
export function avoidance(cluster: Profile, other: Profile): number {
  const expected = (pairsIn(cluster.counts) * pairsIn(other.counts)) / pairsIn([cluster.codes.length]);
  return Math.max(0, (expected - pairsInBoth(cluster, other)) / (expected + 5));
}

/**
 * The share of another column's variance that comes from groups differing from their neighbours in value. Customer 17
 * is nothing like customers 16 and 18, whereas a year or an age lies between its neighbours.
 */
function roughness(candidate: Profile, ranks: Float64Array, explained: number): number {
  if (candidate.kind === "text") return explained;
  const [means, { counts }, total] = [groupMeans(ranks, candidate), candidate, variance(ranks)];
  let [sum, weights] = [0, 0];
  for (let k = 1; k + 1 < means.length; k++) {
    const bend = means[k] - (means[k - 1] + means[k + 1]) / 2;
    if (Number.isNaN(bend)) continue;
    // The variance of a bend is `noise` times that within groups, plus 1.5 times that between them.
    const noise = 1 / counts[k] + (1 / counts[k - 1] + 1 / counts[k + 1]) / 4;
    sum += (bend ** 2 / total - noise * (1 - explained)) / 1.5 / noise;
    weights += 1 / noise;
  }
  return Math.min(explained, Math.max(0, sum / weights || 0));
}

/** How much a column looks like the names of things that are measured again and again. Undefined if not at all. */
function merit(candidate: Profile, others: Profile[], response: Profile | undefined): number | undefined {
  const levels = candidate.levels.length;
  const keyness = Math.max(0, ...others.filter(canBeTime).map((time) => avoidance(candidate, time)));
  const likeness = (column: Profile): { explained: number; rough: number } => {
    const explained = explainedBy(column.ranks, candidate);
    return { explained, rough: roughness(candidate, column.ranks, explained) };
  };
  const rest = others.map(likeness);
  const overall = {
    explained: mean(rest.map((each) => each.explained)) || 0,
    rough: mean(rest.map((each) => each.rough)) || 0,
  };
  const own = response ? likeness(response) : overall;
  const isTimely = looksLikeCalendar(candidate) || soundsLikeTime(candidate);
  const isLabel = candidate.kind === "text" || soundsLikeKey(candidate);
  const hasTraits = others.some((other) => other.levels.length < levels && isConstantWithin(other, candidate));
  const isEvident =
    isLabel || (own.rough > 0.1 && own.rough > own.explained / 2) || (hasTraits && overall.rough > 0.05);
  if (isTimely && !soundsLikeKey(candidate) && (levels < 100 || own.rough < 0.1)) return undefined;
  if (keyness < 0.5 && !(isEvident && levels >= FEWEST_CLUSTERS)) return undefined;
  // Of a time and a cluster that make a key together, the cluster is rougher. Of nested ones, the finer explains more.
  return (
    keyness +
    own.explained / 2 +
    own.rough +
    overall.rough +
    0.1 * Math.log2(levels) +
    0.3 * Number(isLabel) +
    0.3 * Number(soundsLikeKey(candidate)) -
    Number(isTimely)
  );
}

/**
 * The column that names the clusters, if one does.
 * @param sampled The share of the table's rows that the profiles were made from.
 */
export function chooseCluster(
  columns: Profile[],
  response: Profile | undefined,
  time: Profile | undefined,
  sampled: number,
): Profile | undefined {
  const isCandidate = ({ kind, isWhole, levels, counts, codes, missing }: Profile): boolean => {
    const companions = (2 * pairsIn(counts)) / codes.length / sampled;
    const largest = counts.reduce((a, b) => Math.max(a, b), 0);
    const repeats = sampled < 1 ? companions >= 0.8 : levels.length <= 0.7 * codes.length;
    return (
      (kind === "text" || isWhole) && levels.length >= 3 && repeats && missing <= 0.2 && largest < codes.length / 2
    );
  };
  const telling = (column: Profile): number =>
    Number(column === time) + Number(soundsLikeTime(column) || looksLikeCalendar(column));
  const compared = columns.toSorted((a, b) => telling(b) - telling(a)).slice(0, MOST_COMPARED);
  return columns
    .filter((column) => column !== time && isCandidate(column))
    .map((column) => ({
      column,
      merit:
        merit(
          column,
          compared.filter((other) => other !== column),
          response,
        ) ?? NaN,
    }))
    .filter(({ merit }) => !Number.isNaN(merit))
    .sort((a, b) => b.merit - a.merit)
    .at(0)?.column;
}
