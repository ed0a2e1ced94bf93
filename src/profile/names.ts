// What a column's name hints at. Hints only add to the evidence of the values.

interface Named {
  name: string;
  parts?: string[];
}

export const wordsOf = (name: string): string[] => name.split(/[^A-Za-z]+|(?<=[a-z])(?=[A-Z])/).filter(Boolean);

const hasWord =
  (pattern: RegExp) =>
  ({ name }: Named): boolean =>
    wordsOf(name).some((word) => pattern.test(word));

export const soundsLikeKey = hasWord(/^(id|idcode|key|uuid|guid|code|sku|zip|postcode|subject|cluster)$/i);
export const soundsLikeTime = hasWord(/^(t|time|timestamp|date|day|week|month|quarter|year|yr|period|wave|visit)$/i);
export const soundsLikeUpkeep = hasWord(/^(updated|modified|loaded|ingested|inserted|synced|extracted|etl)$/i);
export const soundsLikePlace = hasWord(/^(lat|latitude|lon|lng|long|longitude)$/i);
export const soundsLikeTrait = hasWord(/^(age|days|weeks|months|years)$/i);
export const soundsLikeOutcome = hasWord(/^(response|outcome|target|revenue|sales|amount|total|value|score)$/i);

/** A name's last word says what it holds: `store_id` is a key, and `sku_count` is none. */
export const namesKey = ({ name }: Named): boolean =>
  soundsLikeKey({ name: wordsOf(name).at(-1) ?? "" }) && !wordsOf(name).includes("of");

/** Such as `month` or `day_of_week`, and not `days_late` or `time_of_flight`. */
export const namesTimePart = ({ name }: Named): boolean =>
  soundsLikeTime({ name }) &&
  wordsOf(name).every(
    (word) => soundsLikeTime({ name: word }) || /^(of|the|hour|iso|fiscal|num|number|no)$/i.test(word),
  );

/** A column's name as a formula spells it. */
export const spelt = ({ name, parts }: Named): string =>
  parts
    ? parts.map((part) => spelt({ name: part })).join(":")
    : /^[A-Za-z][\w.]*$/.test(name) && !/^(TRUE|FALSE)$/.test(name)
      ? name
      : `\`${name}\``;
