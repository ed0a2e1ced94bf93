import type { Data, DataType, Field, RecordBatch, Schema, Vector } from "apache-arrow";
import { MILLISECONDS_A_DAY } from "../../../src/data/frame.js";
import {
  BATCH_ROWS,
  DECIMAL_DIGITS,
  TEXT,
  type Cell,
  type CellType,
  type RowColumn,
  type TimeUnit,
} from "../../rows/table.js";
import { dateText, timestampText } from "../../rows/times.js";

// Arrow's type ids, restated because the batches may come from any copy of the library.
const [DICTIONARY, NULL, INT, FLOAT, BOOL, DECIMAL, DATE, TIME, TIMESTAMP] = [-1, 1, 2, 3, 6, 7, 8, 9, 10];
const [STRUCT, MAP, DURATION] = [13, 17, 18];
const BINARIES = [4, 15, 19, 23];
const LISTS = [12, 16, 21];
const UNIT_NAMES = ["seconds", "milliseconds", "microseconds", "nanoseconds"];

/** The properties of Arrow's types, each of which has only its own. */
interface Details {
  typeId: number;
  bitWidth: 8 | 16 | 32 | 64;
  isSigned: boolean;
  precision: number;
  scale: number;
  unit: TimeUnit;
  timezone?: string | null;
  dictionary: DataType;
  children: Field<DataType>[];
}

const detailsOf = (type: DataType): Details => type as unknown as Details;

function cellType(type: DataType): CellType {
  const { typeId: id, bitWidth, isSigned, precision, scale, unit, timezone, dictionary, children } = detailsOf(type);
  if (id === DICTIONARY) return cellType(dictionary);
  if (id === NULL) return { kind: "empty" };
  if (id === BOOL) return { kind: "boolean" };
  if (id === INT) return { kind: "integer", bits: bitWidth, signed: isSigned };
  if (id === FLOAT) return { kind: precision === 2 ? "double" : "float" };
  if (id === DECIMAL && precision <= DECIMAL_DIGITS && scale >= 0 && scale <= precision)
    return { kind: "decimal", precision, scale };
  if (id === DATE) return { kind: "date" };
  if (id === TIME) return { kind: "time", unit };
  if (id === TIMESTAMP) return { kind: "timestamp", unit, zone: timezone || undefined };
  if (BINARIES.includes(id)) return { kind: "binary" };
  if (LISTS.includes(id)) return { kind: "list", item: cellType(children[0].type) };
  if (id === STRUCT) return { kind: "struct", fields: children.map(columnOf) };
  if (id !== MAP) return TEXT;
  const [key, value] = detailsOf(children[0].type).children.map((field) => cellType(field.type));
  return { kind: "map", key, value };
}

const columnOf = ({ name, type }: Field<DataType>): RowColumn => ({ name, type: cellType(type) });

export const arrowColumns = ({ fields }: Schema): RowColumn[] => (fields as Field<DataType>[]).map(columnOf);

function decimalText(words: Uint32Array, scale: number): string {
  const whole = BigInt.asIntN(
    32 * words.length,
    words.reduceRight((sum, word) => (sum << 32n) | BigInt(word), 0n),
  );
  if (scale <= 0) return String(whole * 10n ** BigInt(-scale));
  const digits = String(whole < 0n ? -whole : whole).padStart(scale + 1, "0");
  return `${whole < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function plainText(value: unknown): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
  return Object.is(value, -0) ? "-0" : String(value);
}

type CellReader = (row: number) => Cell;

/** The library's own getters round times to milliseconds, so those are read from the buffers. */
function valueReader(vector: Vector<DataType>): CellReader {
  const data: Data = vector.data[0];
  const { typeId: id, scale, unit, timezone } = detailsOf(vector.type);
  const values = data.values as Int32Array | BigInt64Array;
  if (id === DICTIONARY) {
    const entries = data.dictionary as Vector<DataType>;
    return (row) => cellsOf(entries.slice(Number(values[row]), Number(values[row]) + 1))[0];
  }
  if (id === DECIMAL) return (row) => decimalText(vector.get(row) as Uint32Array, scale);
  if (id === DATE) return (row) => dateText(Number(values[row]) / (unit === 0 ? 1 : MILLISECONDS_A_DAY));
  if (id === TIME) return (row) => timestampText(BigInt(values[row]), unit).split("T")[1];
  if (id === TIMESTAMP) return (row) => timestampText(BigInt(values[row]), unit) + (timezone ? "Z" : "");
  if (id === DURATION) return (row) => `${values[row]} ${UNIT_NAMES[unit]}`;
  if (LISTS.includes(id)) return (row) => cellsOf(vector.get(row) as Vector<DataType>);
  if (id === MAP) {
    const [pairs, offsets] = [vector.getChildAt(0) as Vector<DataType>, data.valueOffsets as Int32Array];
    return (row) => cellsOf(pairs.slice(offsets[row], offsets[row + 1]));
  }
  if (id !== STRUCT) return (row) => plainText(vector.get(row));
  const fields = data.children.map((_, k) => cellsOf(vector.getChildAt(k) as Vector<DataType>));
  return (row) => fields.map((cells) => cells[row]);
}

function cellsOf(vector: Vector<DataType>): Cell[] {
  if (detailsOf(vector.type).typeId === NULL) return new Array<Cell>(vector.length).fill(null);
  const cells: Cell[] = [];
  for (const { length } of vector.data) {
    if (length === 0) continue;
    const chunk = vector.slice(cells.length, cells.length + length);
    const read = valueReader(chunk);
    for (let row = 0; row < length; row++) cells.push(chunk.isValid(row) ? read(row) : null);
  }
  return cells;
}

/** The rows of a record batch, a few thousand at a time. */
export function* arrowCells(batch: RecordBatch): Generator<Cell[][]> {
  for (let from = 0; from < batch.numRows; from += BATCH_ROWS) {
    const to = Math.min(batch.numRows, from + BATCH_ROWS);
    const columns = batch.schema.fields.map((_, k) =>
      cellsOf((batch.getChildAt(k) as Vector<DataType>).slice(from, to)),
    );
    yield Array.from({ length: to - from }, (_, row) => columns.map((cells) => cells[row]));
  }
}
