import type { ColumnProfile } from "./profile.js";

export interface Guess {
  formula: string;
  cluster?: string;
  family?: "binomial";
}

const MOST_TERMS = 8;
const MOST_LEVELS = 12;
const FEWEST_CLUSTERS = 8;

const hasWord =
  (pattern: RegExp) =>
  ({ name }: ColumnProfile): boolean =>
    name.split(/[^A-Za-z]+|(?<=[a-z])(?=[A-Z])/).some((word) => pattern.test(word));
const isKey = hasWord(/^(id|key|uuid|subject|patient|cluster)$/i);
const isTime = hasWord(/^(t|time|timestamp|date|days?|weeks?|months?|years?|age|visit|wave)$/i);
const isOutcome = hasWord(/^(y|response|outcome|target)$/i);

const spelt = ({ name }: ColumnProfile): string => (/^[A-Za-z][\w.]*$/.test(name) ? name : `\`${name}\``);

/** The first of the best, comparing merits in order. */
function best(
  columns: ColumnProfile[],
  merits: (column: ColumnProfile) => (number | boolean)[],
): ColumnProfile | undefined {
  const gap = (a: ColumnProfile, b: ColumnProfile): number =>
    merits(b)
      .map((merit, k) => Number(merit) - Number(merits(a)[k]))
      .find((difference) => difference !== 0) ?? 0;
  return columns.toSorted(gap).at(0);
}

/** Models that suit the columns, from the richest to the plainest. None if no column could be a response. */
export function guesses(profiles: ColumnProfile[]): Guess[] {
  const usable = profiles.filter(({ distinct, missing, rows }) => distinct > 1 && missing <= rows / 2);
  const groups = usable.filter(
    (column) =>
      column.distinct >= FEWEST_CLUSTERS &&
      column.distinct <= column.rows / 2 &&
      (isKey(column) || !isTime(column)) &&
      (column.kind === "text" || (column.isWhole && (isKey(column) || column.runs === column.distinct))),
  );
  const cluster = best(groups, (column) => [isKey(column), column.distinct]);
  const rest = usable.filter((column) => column !== cluster && !isKey(column));
  const response = best(
    rest.filter(({ kind }) => kind === "number" || kind === "boolean"),
    // Among equals the last column wins, since tables tend to end with what was measured.
    (column) => [isOutcome(column), !isTime(column), !column.isWhole, column.distinct, profiles.indexOf(column)],
  );
  if (!response) return [];
  const terms = rest
    .filter((column) => column !== response && column.missing <= column.rows / 10)
    .filter(({ kind, distinct, rows }) => kind !== "text" || distinct <= Math.min(MOST_LEVELS, rows / 5))
    .sort((a, b) => Number(isTime(b)) - Number(isTime(a)))
    .slice(0, Math.min(MOST_TERMS, Math.ceil(response.rows / 3)));
  const isCode = (column: ColumnProfile): boolean =>
    column.isWhole && !column.isBinary && !isTime(column) && column.distinct <= Math.min(5, column.rows / 5);
  const fixed = (columns: ColumnProfile[]): string =>
    `${spelt(response)} ~ ${columns.map((column) => (isCode(column) ? `factor(${spelt(column)})` : spelt(column))).join(" + ") || 1}`;
  const family = response.isBinary ? ("binomial" as const) : undefined;
  const slope = terms.find((column) => column.kind === "number" && isTime(column));
  const effects = cluster ? [...(slope && !family ? [spelt(slope)] : []), "1"] : [];
  return [
    ...effects.map((effect) => ({ formula: `${fixed(terms)} + (${effect} | ${spelt(cluster!)})`, family })),
    ...[...new Set([terms.length, Math.min(1, terms.length), 0])].map((kept) => ({
      formula: fixed(terms.slice(0, kept)),
      cluster: cluster?.name,
      family,
    })),
  ];
}
