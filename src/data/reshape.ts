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

/** Renumbers codes in order of first use, and returns the old code of each. */
function renumber(codes: Int32Array, entries: number): Int32Array {
  const renamed = new Int32Array(entries).fill(-1);
  const used = new Int32Array(Math.min(entries, codes.length));
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (code < 0) continue;
    if (renamed[code] < 0) used[(renamed[code] = count++)] = code;
    codes[row] = renamed[code];
  }
  return used.subarray(0, count);
}

/** The same without a table of all entries: a code that comes again later gets another number. */
function renumberRuns(codes: Int32Array): Int32Array {
  const used = new Int32Array(codes.length);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (code < 0) continue;
    if (count === 0 || used[count - 1] !== code) used[count++] = code;
    codes[row] = count - 1;
  }
  return used.subarray(0, count);
}

/** Writes where each used entry starts in the old bytes over `used`, and where it ends in the new ones to `ends`. */
function measure(used: Int32Array, offsets: Int32Array, ends: Int32Array): void {
  for (let entry = 0; entry < used.length; entry++) {
    const from = offsets[used[entry]];
    ends[entry + 1] = ends[entry] + offsets[used[entry] + 1] - from;
    used[entry] = from;
  }
}

function copyEntries(source: Uint8Array, starts: Int32Array, offsets: Int32Array, bytes: Uint8Array): void {
  for (let entry = 0; entry < starts.length; entry++)
    for (let to = offsets[entry], from = starts[entry], end = offsets[entry + 1]; to < end;)
      bytes[to++] = source[from++];
}

/** The column with only the entries that `codes`, which it overwrites, refers to. */
export function withCodes(column: TextColumn, codes: Int32Array): TextColumn {
  const entries = column.offsets.length - 1;
  // With far more entries than rows, a table of them all would cost more than repeating a few.
  const used = entries <= 4 * codes.length ? renumber(codes, entries) : renumberRuns(codes);
  const offsets = new Int32Array(used.length + 1);
  measure(used, column.offsets, offsets);
  const bytes = new Uint8Array(offsets[used.length]);
  copyEntries(column.bytes, used, offsets, bytes);
  return { kind: "text", codes, offsets, bytes };
}

function takeCodes(source: Int32Array, rows: Int32Array): Int32Array {
  const codes = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) codes[i] = source[rows[i]];
  return codes;
}

export function takeValues(source: Float64Array, rows: Int32Array): Float64Array {
  const values = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) values[i] = source[rows[i]];
  return values;
}

export function takeColumn(column: Column, rows: Int32Array): Column {
  return column.kind === "text"
    ? withCodes(column, takeCodes(column.codes, rows))
    : numberColumn(takeValues(column.values, rows), column.type);
}

/** The rows `order[starts[k]..starts[k + 1]]` for each k. A column is gone through once, while it is in the cache. */
export function splitRows(frame: Frame, order: Int32Array, starts: Int32Array): Frame[] {
  const frames = Array.from({ length: starts.length - 1 }, (_, k): Frame => ({
    rows: starts[k + 1] - starts[k],
    columns: [],
  }));
  for (const column of frame.columns)
    if (column.kind === "text") {
      const codes = takeCodes(column.codes, order);
      frames.forEach(({ columns }, k) => columns.push(withCodes(column, codes.subarray(starts[k], starts[k + 1]))));
    } else {
      const values = takeValues(column.values, order);
      frames.forEach(({ columns }, k) =>
        columns.push(numberColumn(values.subarray(starts[k], starts[k + 1]), column.type)),
      );
    }
  return frames;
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
