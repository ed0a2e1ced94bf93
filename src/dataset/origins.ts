/** A file, and how many rows of the whole input come before it. */
export interface Origin {
  name: string;
  rowBase: number;
}

/** The file that holds a row of the whole input, and the row's number there. */
export function locateRow(origins: Origin[], row: number): { file: string; fileRow: number } {
  const origin = origins.findLast(({ rowBase }) => rowBase < row) ?? origins[0];
  return { file: origin.name, fileRow: row - origin.rowBase };
}
