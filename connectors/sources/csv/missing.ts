/** What R, pandas, spreadsheets and databases write for a missing value. */
const USUAL = ["NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N"];

/** These mean "missing" among numbers or dates, but among words they may be words. */
export const isPlaceholder = (text: string): boolean => /^(n\.?\/?a\.?|nan|null|none|nil|[.?–—]|--?)$/i.test(text);

export type CellTest = (bytes: Buffer, from: number, to: number) => boolean;

/** Tells a missing cell. `na` is the user's list, which replaces the usual one. An empty cell is always missing. */
export function missingTest(na: string | undefined): CellTest {
  const words = (na?.split(",") ?? USUAL).map((word) => Buffer.from(word.trim())).filter((word) => word.length > 0);
  const initials = new Uint8Array(256);
  for (const word of words) initials[word[0]] = 1;
  const listed: CellTest = (bytes, from, to) => {
    for (const word of words) {
      if (word.length !== to - from) continue;
      let same = 0;
      while (same < word.length && word[same] === bytes[from + same]) same++;
      if (same === word.length) return true;
    }
    return false;
  };
  return (bytes, from, to) => from === to || (initials[bytes[from]] === 1 && listed(bytes, from, to));
}
