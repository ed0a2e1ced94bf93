import type { Data, DataType, Decimal, Dictionary, Int, RecordBatch, Table, Vector } from "apache-arrow";
import { quoted, UndueError } from "../errors.js";
import { FRAME_ROWS, numberColumn, type Column, type Frame, type NumberColumn } from "./frame.js";
import { findColumn, type ColumnRequest } from "./source.js";
import { TextBuilder } from "./text-builder.js";

/** What a column holds. `empty` has only missing values, so it agrees with every other kind. */
export type ColumnKind = NumberColumn["type"] | "text" | "empty";

// Arrow's type ids, restated because importing the library costs more than most whole runs.
const [DICTIONARY, NULL, INT, FLOAT, UTF8, BOOL, DECIMAL, DATE, TIMESTAMP] = [-1, 1, 2, 3, 5, 6, 7, 8, 10];
const [LARGE_UTF8, UTF8_VIEW] = [20, 24];

const WORD = 2 ** 32;
const UNITS_A_DAY = [86_400, 86_400e3, 86_400e6];
const NANOSECONDS = 3;

/** Whether `value` is an Arrow record batch or table, from whichever copy of the library. */
export function isArrowBatch(value: unknown): value is RecordBatch | Table {
  const batch = value as Partial<RecordBatch> | null | undefined;
  return typeof batch?.getChildAt === "function" && Array.isArray(batch.schema?.fields);
}

/** The requested columns as frames of at most `FRAME_ROWS` rows, which share no memory with `input`. */
export function* arrowFrames(input: RecordBatch | Table, requests: ColumnRequest[], origin: string): Iterable<Frame> {
  const { fields } = input.schema;
  const names = fields.map((field) => field.name);
  const positions = requests.map(({ name }) => findColumn(name, names, origin));
  const kinds = positions.map((at) => arrowKind(fields[at].type as DataType, names[at], origin));
  for (const batch of "batches" in input ? input.batches : [input]) {
    for (let from = 0; from < batch.numRows; from += FRAME_ROWS) {
      const rows = Math.min(FRAME_ROWS, batch.numRows - from);
      const columns = positions.map((at, k) => {
        const data = batch.data.children[at].slice(from, rows);
        const { as } = requests[k];
        return data.dictionary ? lookedUp(data, kinds[k], as) : decoded([data], kinds[k], as);
      });
      yield { rows, columns };
    }
  }
}

export function arrowKind(type: DataType, column: string, origin: string): ColumnKind {
  const id: number = type.typeId;
  if (id === DICTIONARY) return arrowKind((type as Dictionary<DataType>).dictionary, column, origin);
  if (id === NULL) return "empty";
  if (id === BOOL) return "boolean";
  if (id === INT || id === FLOAT || id === DECIMAL) return "number";
  if (id === DATE || id === TIMESTAMP) return "time";
  if (id === UTF8 || id === LARGE_UTF8 || id === UTF8_VIEW) return "text";
  throw unsupportedType(column, origin, type[Symbol.toStringTag]);
}

export function unsupportedType(column: string, origin: string, type: string): UndueError {
  const remedy = "Convert it to numbers, text, booleans, dates or timestamps.";
  const message = `column ${quoted(column)} of ${origin} has the type ${type}, which a model cannot use. ${remedy}`;
  return new UndueError("UNSUPPORTED_TYPE", message, { file: origin, column });
}

const digits = new Uint8Array(21);

/** Appends the integer `high` * 2^32 + `low` in decimal, without making a string. `low` is unsigned. */
function pushInteger(builder: TextBuilder, high: number, low: number): void {
  let rest = Math.abs(high * WORD + low);
  if (rest > Number.MAX_SAFE_INTEGER) return builder.pushText(String((BigInt(high) << 32n) + BigInt(low)));
  let at = digits.length;
  for (; rest > 0x7fffffff; rest = (rest - (rest % 10)) / 10) digits[--at] = 48 + (rest % 10);
  let small = rest | 0;
  do digits[--at] = 48 + (small % 10);
  while ((small = (small / 10) | 0) > 0);
  if (high < 0) digits[--at] = 45;
  builder.pushBytes(digits, at, digits.length);
}

// Slicing moves the start of every buffer except the bit-packed ones, which `offset` indexes.
const bit = (bits: Uint8Array, at: number): number => (bits[at >> 3] >> (at & 7)) & 1;
const validity = (data: Data): Uint8Array | null =>
  data.nullBitmap?.length && data.nullCount ? data.nullBitmap : null;

function words(data: Data): Uint32Array {
  const { buffer, byteOffset, byteLength } = data.values as Uint8Array;
  return new Uint32Array(buffer, byteOffset, byteLength >>> 2);
}

function decoded(chunks: readonly Data[], kind: ColumnKind, as: ColumnRequest["as"]): Column {
  const rows = chunks.reduce((sum, data) => sum + data.length, 0);
  // Integer and decimal keys may hold more digits than a double does.
  if (kind === "text" || (as === "label" && kind === "number" && Number(chunks[0]?.typeId) !== FLOAT)) {
    const builder = new TextBuilder(rows);
    for (const data of chunks) {
      const push = textWriter(data, builder);
      const valid = validity(data);
      for (let i = 0; i < data.length; i++) {
        if (valid && !bit(valid, data.offset + i)) builder.pushMissing();
        else push(i);
      }
    }
    return builder.finish();
  }
  const values = new Float64Array(rows);
  let at = 0;
  for (const data of chunks) {
    const part = values.subarray(at, (at += data.length));
    copyNumbers(data, part);
    const valid = validity(data);
    if (valid) for (let i = 0; i < part.length; i++) if (!bit(valid, data.offset + i)) part[i] = NaN;
  }
  return numberColumn(values, kind === "empty" ? "number" : kind);
}

interface TypeDetails {
  unit?: number;
  precision?: number;
  isSigned?: boolean;
  bitWidth?: number;
}

function copyNumbers(data: Data, out: Float64Array): void {
  const id: number = data.typeId;
  const { unit = 0, precision, isSigned = true, bitWidth } = data.type as TypeDetails;
  const values = data.values as Uint8Array;
  if (id === NULL) out.fill(NaN);
  else if (id === BOOL) for (let i = 0; i < out.length; i++) out[i] = bit(values, data.offset + i);
  else if (id === FLOAT && precision === 0) for (let i = 0; i < out.length; i++) out[i] = halfFloat(values[i]);
  else if (id === DECIMAL) copyDecimals(data, out);
  else if (id === TIMESTAMP && unit === NANOSECONDS) {
    // Cut to microseconds, which a double holds exactly, so that one instant is one number in every format.
    const nanoseconds = new BigInt64Array(values.buffer, values.byteOffset, out.length);
    for (let i = 0; i < out.length; i++) out[i] = Number(nanoseconds[i] / 1000n) / UNITS_A_DAY[2];
  } else if (id === TIMESTAMP || (id === DATE && unit === 1) || bitWidth === 64) {
    const pairs = words(data);
    const divisor = id === INT ? 1 : UNITS_A_DAY[unit];
    for (let i = 0; i < out.length; i++)
      out[i] = ((isSigned ? pairs[2 * i + 1] | 0 : pairs[2 * i + 1]) * WORD + pairs[2 * i]) / divisor;
  } else out.set(values.subarray(0, out.length));
}

function halfFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
}

function copyDecimals(data: Data, out: Float64Array): void {
  const { scale } = data.type as Decimal;
  const power = Number(`1e${Math.abs(scale)}`);
  const all = words(data);
  for (let i = 0; i < out.length; i++) {
    let at = (i + 1) * data.stride - 1;
    let whole = all[at] | 0;
    while (at-- > i * data.stride) whole = whole * WORD + all[at];
    out[i] = scale < 0 ? whole * power : whole / power;
  }
}

function decimalLabel(parts: Uint32Array, scale: number): string {
  const unsigned = parts.reduceRight((sum, part) => (sum << 32n) | BigInt(part), 0n);
  const whole = BigInt.asIntN(32 * parts.length, unsigned);
  if (scale <= 0) return String(whole * 10n ** BigInt(-scale));
  const text = String(whole < 0n ? -whole : whole).padStart(scale + 1, "0");
  return `${whole < 0n ? "-" : ""}${text.slice(0, -scale)}.${text.slice(-scale)}`.replace(/\.?0*$/, "");
}

function textWriter(data: Data, builder: TextBuilder): (row: number) => void {
  const id: number = data.typeId;
  const values = data.values as Uint8Array;
  if (id === UTF8 || id === LARGE_UTF8) {
    const offsets = data.valueOffsets as Int32Array | BigInt64Array;
    return (i) => builder.pushBytes(values, Number(offsets[i]), Number(offsets[i + 1]));
  }
  if (id === INT && (data.type as Int).bitWidth < 64)
    return (i) => pushInteger(builder, values[i] < 0 ? -1 : 0, values[i] >>> 0);
  const all = words(data);
  if (id === INT) {
    const { isSigned } = data.type as Int;
    return (i) => pushInteger(builder, isSigned ? all[2 * i + 1] | 0 : all[2 * i + 1], all[2 * i]);
  }
  if (id === DECIMAL) {
    const { scale } = data.type as Decimal;
    return (i) => builder.pushText(decimalLabel(all.subarray(i * data.stride, (i + 1) * data.stride), scale));
  }
  // A view is four words: a length, then up to 12 bytes of text, or else a prefix, a buffer and an offset.
  return (i) => {
    const length = all[4 * i];
    if (length <= 12) builder.pushBytes(values, 16 * i + 4, 16 * i + 4 + length);
    else builder.pushBytes(data.variadicBuffers[all[4 * i + 2]], all[4 * i + 3], all[4 * i + 3] + length);
  };
}

// Batches share their dictionary, which may be far longer than any one of them.
const dictionaries = { value: new WeakMap<Vector, Column>(), label: new WeakMap<Vector, Column>() };

function lookedUp(data: Data, kind: ColumnKind, as: ColumnRequest["as"]): Column {
  const dictionary = data.dictionary as Vector<DataType>;
  const entries = dictionaries[as].get(dictionary) ?? decoded(dictionary.data, kind, as);
  dictionaries[as].set(dictionary, entries);
  const indices = data.values as Int32Array | BigInt64Array;
  const valid = validity(data);
  const indexAt = (i: number): number => (valid && !bit(valid, data.offset + i) ? -1 : Number(indices[i]));
  if (entries.kind === "number") {
    const values = new Float64Array(data.length);
    for (let i = 0; i < values.length; i++) values[i] = entries.values[indexAt(i)] ?? NaN;
    return numberColumn(values, entries.type);
  }
  const { offsets, bytes } = entries;
  const codes = new Int32Array(data.length);
  for (let i = 0; i < codes.length; i++) codes[i] = entries.codes[indexAt(i)] ?? -1;
  if (offsets.length <= codes.length) return { kind: "text", codes, offsets: offsets.slice(), bytes: bytes.slice() };
  const builder = new TextBuilder(codes.length);
  for (const code of codes) {
    if (code < 0) builder.pushMissing();
    else builder.pushBytes(bytes, offsets[code], offsets[code + 1]);
  }
  return builder.finish();
}
