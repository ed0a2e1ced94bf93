import type { ColumnKind } from "../../src/data/arrow.js";
import { numberColumn, type Column, type Frame } from "../../src/data/frame.js";
import type { PartitionReader, PortablePartition, SourcePartition } from "../../src/data/source.js";
import { textColumn } from "../../src/data/text-builder.js";
import { parseDate } from "../../src/time/parse.js";
import { TEXT, type RowColumn, type RowTable } from "../rows/table.js";
import type { OpenInput } from "./format.js";
import { TypeGuess } from "./rows/type-guess.js";
import { parseBoolean, parseNumber } from "./text/cells.js";

/** A column that is the same in every row of a file. */
interface Constant {
  kind: ColumnKind;
  text: string | null;
}

/** Wraps a file's own partition. `constants` has one entry a request: null for a column that the file holds. */
interface HiveLocator {
  inner: PortablePartition;
  constants: (Constant | null)[];
}

export const HIVE_READER = "hive";

/** Hive, Spark and Arrow write the first for a null; older versions of DuckDB write the second. */
const NULLS = ["__HIVE_DEFAULT_PARTITION__", "NULL", ""];

const PARSERS = {
  number: (text: string): number => parseNumber(Buffer.from(text), 0, Buffer.byteLength(text)),
  boolean: (text: string): number => parseBoolean(Buffer.from(text), 0, Buffer.byteLength(text)),
  time: (text: string): number => (/^\d{4}-/.test(text) ? parseDate(text, "ymd") : NaN),
};

/** Gives each input a column for each `name=value` folder on its path, unless the file has that column itself. */
export function withFolderColumns(inputs: readonly OpenInput[]): OpenInput[] {
  const folders = inputs.map(({ origin, declared }) =>
    declared ? new Map(declared.map(({ name, text }) => [name, text])) : folderValues(origin),
  );
  const declaredText = new Set(
    inputs.flatMap(({ declared = [] }) => declared.filter(({ isText }) => isText).map(({ name }) => name)),
  );
  const kinds = new Map<string, ColumnKind>();
  const columns = new Map<string, RowColumn>();
  for (const name of new Set(folders.flatMap((values) => [...values.keys()]))) {
    const texts = [...new Set(folders.flatMap((values) => values.get(name) ?? []))];
    const isText = declaredText.has(name);
    const fits = (["number", "boolean", "time"] as const).find(
      (kind) => !isText && texts.every((text) => !Number.isNaN(PARSERS[kind](text))),
    );
    kinds.set(name, texts.length === 0 ? "empty" : (fits ?? "text"));
    columns.set(name, isText ? { name, type: TEXT } : folderColumn(name, texts));
  }
  return inputs.map((input, i) => {
    const own = new Set(input.names.map((name) => name.toLowerCase()));
    const added = [...folders[i]].filter(([name]) => !own.has(name.toLowerCase()));
    const constants = added.map(([name, text]) => ({ kind: kinds.get(name) ?? "text", text }));
    return added.length === 0
      ? input
      : extended(
          input,
          added.map(([name]) => columns.get(name)!),
          constants,
        );
  });
}

/** Folders are keys, so one keeps its text unless a type gives that text back: month=01 and v=1.10 do. */
function folderColumn(name: string, texts: string[]): RowColumn {
  const guess = new TypeGuess();
  for (const text of texts) guess.add(text);
  const type = guess.type();
  return { name, type: type.kind === "double" || type.kind === "decimal" ? TEXT : type };
}

function withFolderCells(table: RowTable, columns: RowColumn[], constants: Constant[]): RowTable {
  const cells = constants.map(({ text }) => text);
  return {
    columns: [...table.columns, ...columns],
    async *batches(signal) {
      for await (const rows of table.batches(signal)) yield rows.map((row) => [...row, ...cells]);
    },
  };
}

function folderValues(origin: string): Map<string, string | null> {
  const values = new Map<string, string | null>();
  for (const folder of origin.split(process.platform === "win32" ? /[/\\]/ : "/").slice(0, -1)) {
    const parts = /^([^=]+)=(.*)$/.exec(folder);
    if (parts) values.set(decoded(parts[1]), NULLS.includes(parts[2]) ? null : decoded(parts[2]));
  }
  return values;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // A folder that a person named, such as discount=10%.
    return text;
  }
}

function extended(input: OpenInput, columns: RowColumn[], added: Constant[]): OpenInput {
  const width = input.names.length;
  return {
    ...input,
    names: [...input.names, ...columns.map(({ name }) => name)],
    async survey(requests, positions, signal) {
      const isOwn = (_: unknown, k: number): boolean => positions[k] < width;
      const survey = await input.survey(requests.filter(isOwn), positions.filter(isOwn), signal);
      const constants = positions.map((at) => (at < width ? null : added[at - width]));
      const ownKinds = [...survey.kinds];
      const ownUnits = [...(survey.units ?? [])];
      const { wholeRows } = survey;
      return {
        untyped: survey.untyped,
        units: constants.map((constant) => (constant ? undefined : ownUnits.shift())),
        wholeRows:
          wholeRows && (async (stop) => (await wholeRows(stop)).map((table) => withFolderCells(table, columns, added))),
        // Keys are taken as written, so they agree with the typed keys of other files.
        kinds: constants.map((constant, k) =>
          !constant ? ownKinds.shift()! : requests[k].as === "label" ? "empty" : constant.kind,
        ),
        partitions(agreed) {
          const typed = constants.map(
            (constant, k): Constant | null =>
              constant && { ...constant, kind: requests[k].as === "label" ? "text" : agreed[k] },
          );
          return survey.partitions(agreed.filter(isOwn)).map((inner): SourcePartition => {
            if ("read" in inner) return { ...inner, read: () => withConstants(inner.read(), typed) };
            return { ...inner, reader: HIVE_READER, locator: { inner, constants: typed } satisfies HiveLocator };
          });
        },
      };
    },
  };
}

export function hiveReader(read: PartitionReader): PartitionReader {
  return ({ locator }, requests) => {
    const { inner, constants } = locator as HiveLocator;
    return withConstants(
      read(
        inner,
        requests.filter((_, k) => !constants[k]),
      ),
      constants,
    );
  };
}

async function* withConstants(frames: AsyncIterable<Frame>, constants: (Constant | null)[]): AsyncGenerator<Frame> {
  for await (const { rows, columns } of frames) {
    let next = 0;
    yield { rows, columns: constants.map((constant) => (constant ? repeated(constant, rows) : columns[next++])) };
  }
}

function repeated({ kind, text }: Constant, rows: number): Column {
  if (kind === "text") return { ...textColumn([text]), codes: new Int32Array(rows).fill(text === null ? -1 : 0) };
  const type = kind === "empty" ? "number" : kind;
  return numberColumn(new Float64Array(rows).fill(text === null ? NaN : PARSERS[type](text)), type);
}
