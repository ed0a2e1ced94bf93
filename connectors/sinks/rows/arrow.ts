import * as arrow from "apache-arrow";
import { quoted } from "../../../src/errors.js";
import { ticksOf } from "../../../src/time/parse.js";
import { distinctNames } from "../../rows/names.js";
import type { Cell, CellType, RowTable, TimeUnit } from "../../rows/table.js";

const SECONDS_A_DAY = 86_400n;

function ticks(text: string, unit: TimeUnit): bigint {
  const value = ticksOf(text, unit);
  if (value === undefined || BigInt.asIntN(64, value) !== value) throw new Error(`Arrow has no time ${quoted(text)}`);
  return value;
}

/** A decimal as the four words of a 128-bit integer, lowest first. */
function decimalWords(text: string, scale: number): number[] {
  const [whole, fraction = ""] = text.split(".");
  const scaled = BigInt(whole + fraction.padEnd(scale, "0"));
  return [0n, 32n, 64n, 96n].map((shift) => Number(BigInt.asUintN(32, scaled >> shift)));
}

const field = (name: string, { type }: arrow.Data, nullable = true): arrow.Field<arrow.DataType> =>
  new arrow.Field(name, type, nullable);

/** A column from its cells. The library's builders take times as milliseconds, so those buffers are filled here. */
function dataOf(cells: Cell[], type: CellType): arrow.Data {
  const { length } = cells;
  const nullBitmap = arrow.util.packBools(cells.map((cell) => cell !== null));
  const made = (own: arrow.DataType, buffers: object): arrow.Data =>
    arrow.makeData({
      type: own,
      length,
      nullBitmap,
      nullCount: cells.filter((cell) => cell === null).length,
      ...buffers,
    });
  const texts = cells as (string | null)[];
  const built = (own: arrow.DataType, value: (text: string) => unknown): arrow.Data => {
    const builder = arrow.makeBuilder({ type: own, nullValues: [null] });
    for (const text of texts) builder.append(text === null ? null : value(text));
    return builder.finish().flush() as arrow.Data;
  };
  const nested = cells as (Cell[] | null)[];
  const items = (): Cell[] => nested.flatMap((cell) => cell ?? []);
  const offsets = (): Int32Array => {
    const ends = new Int32Array(length + 1);
    nested.forEach((cell, i) => (ends[i + 1] = ends[i] + (cell?.length ?? 0)));
    return ends;
  };
  switch (type.kind) {
    case "boolean":
      return built(new arrow.Bool(), (text) => text === "true");
    case "integer":
      return built(new arrow.Int(type.signed, type.bits), type.bits === 64 ? BigInt : Number);
    case "float":
      return built(new arrow.Float32(), Number);
    case "double":
      return built(new arrow.Float64(), Number);
    case "binary":
      return built(new arrow.Binary(), (text) => Buffer.from(text.slice(2), "hex"));
    case "decimal": {
      const data = Uint32Array.from(texts.flatMap((text) => decimalWords(text ?? "0", type.scale)));
      return made(new arrow.Decimal(type.scale, type.precision, 128), { data });
    }
    case "date":
      return made(new arrow.DateDay(), {
        data: Int32Array.from(texts, (text) => (text === null ? 0 : Number(ticks(text, 0) / SECONDS_A_DAY))),
      });
    case "time": {
      const values = texts.map((text) => ticks(`1970-01-01T${text ?? "00:00"}`, type.unit));
      const data = type.unit < 2 ? Int32Array.from(values, Number) : BigInt64Array.from(values);
      return made(new arrow.Time(type.unit, type.unit < 2 ? 32 : 64), { data });
    }
    case "timestamp":
      return made(new arrow.Timestamp(type.unit, type.zone), {
        data: BigInt64Array.from(texts, (text) => (text === null ? 0n : ticks(text, type.unit))),
      });
    case "list": {
      const child = dataOf(items(), type.item);
      return made(new arrow.List(field("item", child)), { child, valueOffsets: offsets() });
    }
    case "map": {
      const children = [type.key, type.value].map((own, k) =>
        dataOf(
          (items() as Cell[][]).map((pair) => pair[k]),
          own,
        ),
      );
      const pair = new arrow.Struct<{ key: arrow.DataType; value: arrow.DataType }>([
        field("key", children[0], false),
        field("value", children[1]),
      ]);
      const child = arrow.makeData({ type: pair, length: children[0].length, nullCount: 0, children });
      return made(new arrow.Map_(new arrow.Field("entries", pair, false)), { child, valueOffsets: offsets() });
    }
    case "struct": {
      const children = type.fields.map((own, k) =>
        dataOf(
          nested.map((cell) => cell?.[k] ?? null),
          own.type,
        ),
      );
      return made(new arrow.Struct(children.map((child, k) => field(type.fields[k].name, child))), { children });
    }
    default:
      return built(new arrow.Utf8(), String);
  }
}

export async function* arrowBytes(
  table: RowTable,
  format: "file" | "stream",
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const names = distinctNames(table.columns.map(({ name }) => name));
  const row: CellType = { kind: "struct", fields: table.columns.map(({ type }, k) => ({ name: names[k], type })) };
  const schema = new arrow.Schema((dataOf([], row).type as arrow.Struct).children);
  // The writer's own queue has no bound, so its bytes are taken after each batch.
  const pieces: Uint8Array[] = [];
  const queue = Object.assign(new arrow.AsyncByteQueue(), { write: (piece: Uint8Array) => void pieces.push(piece) });
  const writer = format === "file" ? new arrow.RecordBatchFileWriter() : new arrow.RecordBatchStreamWriter();
  writer.reset(queue, schema);
  for await (const rows of table.batches(signal)) {
    if (rows.length > 0) writer.write(new arrow.RecordBatch(schema, dataOf(rows, row) as arrow.Data<arrow.Struct>));
    yield Buffer.concat(pieces.splice(0));
  }
  writer.finish();
  yield Buffer.concat(pieces);
}
