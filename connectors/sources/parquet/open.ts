import duckdb from "@duckdb/node-bindings";
import { stat } from "node:fs/promises";
import type { PortablePartition } from "../../../src/data/source.js";
import { quoted, UndueError } from "../../../src/errors.js";
import type { InputFile, OpenInput } from "../format.js";
import { PARTITION_ROWS, runsOf } from "../runs.js";
import { readFailure } from "../unreadable.js";
import { connect, pathLiteral } from "./database.js";
import { textRows } from "./query-frames.js";
import type { ParquetLocator } from "./read.js";
import { selection } from "./selection.js";

/** Above this many partitions a file's footer is cached, since parsing it for each one takes noticeable time. */
const CACHE_FOOTER_FROM = 8;

const WIDE_DECIMAL = "DECIMAL of over 38 digits";

interface Footer {
  names: string[];
  types: string[];
  groupRows: number[];
  version: string;
}

export async function openParquet({ path, origin }: InputFile): Promise<OpenInput> {
  const { names, types, groupRows, version } = await readFooter(path).catch((error: unknown) => {
    throw readFailure(origin, "Parquet", error);
  });
  return {
    origin,
    names,
    survey(requests, positions) {
      const selections = positions.map((at, k) => selection(`c${at}`, types[at], requests[k], origin));
      const runs = runsOf(groupRows);
      const file = { path, width: names.length, selections, version: runs.length > CACHE_FOOTER_FROM ? version : null };
      const partitions = runs.map(({ rowsBefore, rows }): PortablePartition<ParquetLocator> => {
        const locator = { ...file, rows, whole: runs.length === 1 };
        return { reader: "parquet", origin, rowsBefore, expectedRows: rows, isCounted: true, locator };
      });
      return {
        kinds: selections.map(({ kind }) => (runs.length > 0 ? kind : "empty")),
        partitions: () => partitions,
        async wholeRows() {
          const wide = types.indexOf(WIDE_DECIMAL);
          if (wide >= 0)
            throw new UndueError(
              "UNSUPPORTED_TYPE",
              `column ${quoted(names[wide])} of ${origin} is a ${WIDE_DECIMAL}, which cannot be copied exactly. Store it as text.`,
              { file: origin, column: names[wide] },
            );
          const { parquetRows } = await import("../rows/duckdb.js");
          return parquetRows(
            { path, origin },
            names,
            groupRows.reduce((sum, rows) => sum + rows, 0),
          );
        },
      };
    },
  };
}

async function readFooter(path: string): Promise<Footer> {
  const { ino, size, mtimeMs, ctimeMs } = await stat(path);
  const file = pathLiteral(path);
  const connection = await connect();
  try {
    const ask = (columns: string[], from: string): Promise<string[][]> => textRows(connection, columns, from);
    const described = await ask(["column_type"], `(DESCRIBE FROM read_parquet(${file}, hive_partitioning = false))`);
    // DuckDB renames columns that differ only by case, so the names come from the file's own schema.
    const fields = topLevel(
      await ask(["name", "num_children", "logical_type", "precision"], `parquet_schema(${file})`),
    );
    let groups = await ask(["num_rows"], `parquet_file_metadata(${file})`);
    if (Number(groups[0][0]) > PARTITION_ROWS)
      groups = await ask(["row_group_num_rows"], `parquet_metadata(${file}) WHERE column_id = 0 ORDER BY row_group_id`);
    return {
      names: fields.map(([name]) => name),
      types: described.map(([type], at) => typeOf(type, fields[at])),
      groupRows: groups.map(([rows]) => Number(rows)),
      version: [ino, size, mtimeMs, ctimeMs].join(),
    };
  } finally {
    duckdb.disconnect_sync(connection);
  }
}

function typeOf(described: string, [, , logicalType, precision]: string[]): string {
  if (logicalType.startsWith("NullType")) return "NULL";
  // DuckDB offers these as doubles, but decodes some wrongly: -12.25 in 50 digits comes out as -205353123.85.
  return described === "DOUBLE" && Number(precision) > 38 ? WIDE_DECIMAL : described;
}

/** The root's children, from a schema tree that is listed depth first as [name, number of children, ...]. */
function topLevel(elements: string[][]): string[][] {
  let descendants = 0;
  return elements.slice(1).filter(([, children]) => {
    const top = descendants === 0;
    descendants += Number(children) - (top ? 0 : 1);
    return top;
  });
}
