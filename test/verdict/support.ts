import { audit } from "../../pipelines/index.js";
import { random } from "../support/index.js";

export const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);
/** Day 0 is Monday 2025-01-06. */
export const dateOf = (day: number) => new Date(Date.UTC(2025, 0, 6 + day)).toISOString().slice(0, 10);
export const hourOf = (hours: number) => new Date(Date.UTC(2025, 0, 6) + Math.round(hours * 36e5)).toISOString();
export const storeOf = (store: number) => `s${String(store).padStart(2, "0")}`;
const WEEK = [1, 0.9, 1, 1.1, 1.25, 1.4, 0.7];

/** A row for each store and day, with 8% noise. `change` multiplies the revenue; null drops the row, and NaN blanks it. */
export function sales(
  stores: number,
  days: number,
  change: (store: number, day: number) => number | null = () => 1,
  seed = 1,
) {
  const { normal } = random(seed);
  const levels = upTo(stores).map(() => 2000 * Math.exp(0.5 * normal()));
  return upTo(days).flatMap((day) =>
    levels.flatMap((level, store) => {
      const [factor, sound] = [change(store, day), level * WEEK[day % 7] * Math.exp(0.08 * normal())];
      const revenue = Number.isNaN(factor) ? null : Number((sound * factor!).toFixed(2));
      return factor === null ? [] : [{ store: storeOf(store), day: dateOf(day), revenue }];
    }),
  );
}

export function poisson(mean: number, { uniform, normal }: ReturnType<typeof random>) {
  if (mean > 50) return Math.round(mean + Math.sqrt(mean) * normal());
  let count = 0;
  for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
  return count;
}

export const run = (rows: object[] | string, options: any = {}) => audit(rows, { threads: 1, ...options });

/** Each finding as its id, its pattern and its number of rows. */
export const found = async (rows: object[] | string, options: any = {}) =>
  (await run(rows, options)).records.map(({ id, pattern, finding }) => `${id} ${pattern} ${finding!.rows}`).sort();
