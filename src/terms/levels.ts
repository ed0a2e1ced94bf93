import { entryText, numberLabel, type Column } from "../data/frame.js";

/** A factor's levels in order: the values that the data holds, and their names in coefficients. */
export interface Levels {
  values: (string | number)[];
  names: string[];
}

/** Each row's position among the levels. */
export function levelPositions(column: Column, levels: Levels): Float64Array {
  const positions = new Map(levels.values.map((value, position) => [value, position]));
  const result = new Float64Array(column.kind === "text" ? column.codes.length : column.values.length);
  if (column.kind === "number") {
    const asText = typeof levels.values[0] === "string";
    const { values, type } = column;
    for (let row = 0; row < result.length; row++)
      result[row] = positions.get(asText ? numberLabel(values[row], type) : values[row]) ?? NaN;
    return result;
  }
  const byEntry = Float64Array.from(
    { length: column.offsets.length - 1 },
    (_, entry) => positions.get(entryText(column, entry)) ?? NaN,
  );
  for (let row = 0; row < result.length; row++) result[row] = byEntry[column.codes[row]];
  return result;
}
