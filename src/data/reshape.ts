import { numberColumn, type Column, type Frame, type NumberColumn, type TextColumn } from "./frame.js";
import { asLabels } from "./text-builder.js";

/** A view of some rows. */
export function sliceFrame(frame: Frame, from: number, to: number): Frame {
  const columns = frame.columns.map((column) =>
    column.kind === "text"
      ? { ...column, codes: column.codes.subarray(from, to) }
      : { ...column, values: column.values.subarray(from, to) },
  );
  return { rows: to - from, columns };
}

/** The column with only the entries that `codes`, which it overwrites, refers to. */
export function withCodes(column: TextColumn, codes: Int32Array): TextColumn {
  const entries = column.offsets.length - 1;
  // With far more entries than rows, a table of them all would cost more than repeating a few.
  const renamed = entries <= 4 * codes.length ? new Int32Array(entries).fill(-1) : undefined;
  const used = new Int32Array(Math.min(entries <= 4 * codes.length ? entries : Infinity, codes.length));
  const offsets = new Int32Array(used.length + 1);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (code < 0) continue;
    let entry = renamed ? renamed[code] : count > 0 && used[count - 1] === code ? count - 1 : -1;
    if (entry < 0) {
      used[(entry = count++)] = code;
      offsets[count] = offsets[entry] + column.offsets[code + 1] - column.offsets[code];
      if (renamed) renamed[code] = entry;
    }
    codes[row] = entry;
  }
  const bytes = new Uint8Array(offsets[count]);
  for (let entry = 0; entry < count; entry++)
    for (let to = offsets[entry], from = column.offsets[used[entry]]; to < offsets[entry + 1];)
      bytes[to++] = column.bytes[from++];
  return { kind: "text", codes, offsets: offsets.subarray(0, count + 1), bytes };
}

export function takeColumn(column: Column, rows: Int32Array): Column {
  if (column.kind === "text") {
    const codes = new Int32Array(rows.length);
    for (let i = 0; i < rows.length; i++) codes[i] = column.codes[rows[i]];
    return withCodes(column, codes);
  }
  const source = column.values;
  const values = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) values[i] = source[rows[i]];
  return numberColumn(values, column.type);
}

/** A copy of the given rows, in the given order. */
export function takeRows(frame: Frame, rows: Int32Array): Frame {
  return { rows: rows.length, columns: frame.columns.map((column) => takeColumn(column, rows)) };
}

function concatText(columns: TextColumn[], rows: number): TextColumn {
  const parts = columns.map((part) =>
    part.offsets.length > part.codes.length + 1 ? withCodes(part, part.codes.slice()) : part,
  );
  const codes = new Int32Array(rows);
  const offsets = new Int32Array(parts.reduce((sum, part) => sum + part.offsets.length - 1, 1));
  const bytes = new Uint8Array(parts.reduce((sum, part) => sum + part.bytes.length, 0));
  let [row, entry, byte] = [0, 0, 0];
  for (const part of parts) {
    for (let i = 0; i < part.codes.length; i++) codes[row++] = part.codes[i] < 0 ? -1 : part.codes[i] + entry;
    const [first, last] = [part.offsets[0], part.offsets[part.offsets.length - 1]];
    for (let i = 1; i < part.offsets.length; i++) offsets[++entry] = part.offsets[i] - first + byte;
    bytes.set(part.bytes.subarray(first, last), byte);
    byte += last - first;
  }
  return { kind: "text", codes, offsets, bytes };
}

/** Joins frames end to end. A column that is text in any of them becomes text. */
export function concatFrames(frames: Frame[]): Frame {
  if (frames.length === 1) return frames[0];
  const rows = frames.reduce((sum, frame) => sum + frame.rows, 0);
  const columns = frames[0].columns.map((_, position): Column => {
    const parts = frames.map((frame) => frame.columns[position]);
    if (!parts.every((part): part is NumberColumn => part.kind === "number"))
      return concatText(parts.map(asLabels), rows);
    const values = new Float64Array(rows);
    parts.reduce((at, part) => (values.set(part.values, at), at + part.values.length), 0);
    return numberColumn(values, parts.find((part) => part.type !== "number")?.type);
  });
  return { rows, columns };
}

/** A stable counting sort: the positions ordered by `codes`, and where each code's run starts. */
export function orderByCode(codes: Int32Array, count: number): { order: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(count + 1);
  for (let i = 0; i < codes.length; i++) starts[codes[i] + 1]++;
  for (let code = 0; code < count; code++) starts[code + 1] += starts[code];
  const next = starts.slice();
  const order = new Int32Array(codes.length);
  for (let i = 0; i < codes.length; i++) order[next[codes[i]]++] = i;
  return { order, starts };
}

/** The positions below `count` that pass a test. */
export function positionsWhere(count: number, test: (position: number) => boolean): Int32Array {
  const positions = new Int32Array(count);
  let found = 0;
  for (let i = 0; i < count; i++) if (test(i)) positions[found++] = i;
  return positions.subarray(0, found);
}
