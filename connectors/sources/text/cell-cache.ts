import { Dictionary } from "../../../src/data/dictionary.js";

const MOST_CELLS = 1 << 15;

/** Remembers a function of a cell's text. Levels and dates repeat, and hashing bytes costs less than making a string. */
export function cellCache<T>(compute: (text: string) => T): (bytes: Buffer, from: number, to: number) => T {
  let cells = new Dictionary();
  let results: T[] = [];
  return (bytes, from, to) => {
    if (results.length === MOST_CELLS) [cells, results] = [new Dictionary(), []];
    const entry = cells.intern(bytes, from, to);
    if (entry === results.length) results.push(compute(bytes.toString("utf8", from, to)));
    return results[entry];
  };
}
