import type { ModelChoice } from "./choice.js";

const MOST_LISTED = 12;

/** Text as one word for a POSIX shell. */
export const shellWord = (text: string): string =>
  /^[\w.,-]+$/.test(text)
    ? text
    : /^[^"`$\\!]*'[^"`$\\!]*$/.test(text)
      ? `"${text}"`
      : `'${text.replaceAll("'", "'\\''")}'`;

export function describeLeftOut(leftOut: ModelChoice["leftOut"]): string[] {
  const listed = leftOut.slice(0, MOST_LISTED).map(({ column, reason }) => `${column} (${reason})`);
  if (leftOut.length > MOST_LISTED) listed.push(`and ${leftOut.length - MOST_LISTED} more`);
  return listed.length > 0 ? [`Left out: ${listed.join(", ")}.`] : [];
}

/** Lines that tell a user what was chosen, and how to change it. The options are ready to paste. */
export function describeChoice({ sentence, formula, cluster, time, family, leftOut }: ModelChoice): string[] {
  const options = Object.entries({ formula, cluster, time, family }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name} ${shellWord(value)}`],
  );
  return [
    sentence,
    `The model: ${options.join(" ")}`,
    ...describeLeftOut(leftOut),
    "To change a choice, add --cluster, --time or --family. For the scale or the predictors, give those options in place of --response, with the formula edited.",
  ];
}
