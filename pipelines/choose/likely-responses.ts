import {
  isConstantWithin,
  looksLikeCalendar,
  soundsLikeKey,
  soundsLikeOutcome,
  soundsLikePlace,
  soundsLikeTime,
  soundsLikeTrait,
  type Profile,
} from "../../src/profile/index.js";

/** The columns that could be audited, the likeliest first: measurements that change within a cluster. */
export function likelyResponses(columns: Profile[], cluster: Profile | undefined): Profile[] {
  const merit = (column: Profile): number =>
    4 * Number(!cluster || !isConstantWithin(column, cluster)) +
    2 * Number(soundsLikeOutcome(column) || column.name === "y") +
    Number(column.levels.length > 2) +
    Number(column.levels.length > 20) -
    2 * Number(soundsLikeTrait(column) || soundsLikeTime(column) || looksLikeCalendar(column)) -
    Number(column.missing > 0.1);
  return columns
    .filter((column) => column.kind === "number" || column.kind === "boolean")
    .filter((column) => !soundsLikeKey(column) && !soundsLikePlace(column))
    .map((column) => ({ column, merit: merit(column) }))
    .sort((a, b) => b.merit - a.merit)
    .map(({ column }) => column);
}
