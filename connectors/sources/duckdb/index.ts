import duckdb, { type Connection } from "@duckdb/node-bindings";
import { join } from "node:path";
import type { Frame } from "../../../src/data/frame.js";
import { messageOf, quoted, suggestion, UndueError } from "../../../src/errors.js";
import type { InputFile, OpenContext, OpenInput } from "../format.js";
import { openDatabase } from "../parquet/database.js";
import { queryFrames, textRows } from "../parquet/query-frames.js";
import { selection, type Selection } from "../parquet/selection.js";
import type { ReadOptions } from "../read-options.js";
import { wholeRow } from "../rows/duckdb.js";
import { RowSpool } from "../rows/row-spool.js";
import { stopIfCancelled, unreadable } from "../unreadable.js";

/** A table, a view or a query of a database file. One statement reads all its rows, so it is one partition. */
export async function open(file: InputFile, context: OpenContext): Promise<OpenInput> {
  const { origin } = file;
  const { connection, close } = await connectTo(file, context);
  try {
    const relation = await relationOf(connection, origin, context.options);
    const described = await textRows(connection, ["column_name", "column_type"], `(DESCRIBE FROM ${relation})`);
    // Columns are renamed by position, so that no name of the user's enters the SQL.
    const from = `${relation} AS input(${described.map((_, at) => `c${at}`).join(", ")})`;
    const whole = context.keeper && (await wholeRow(connection, from));
    return {
      origin,
      names: described.map(([name]) => name),
      isDatabase: true,
      survey(requests, positions) {
        const selections = positions.map((at, k) => selection(`c${at}`, described[at][1], requests[k], origin));
        const kept = whole && { ...whole, spool: new RowSpool(context.temporaryFolder(), origin) };
        const read = (): AsyncIterable<Frame> =>
          kept
            ? kept.spool.takingLastColumn(frames(file, [...selections, kept.row], from, context))
            : frames(file, selections, from, context);
        return {
          kinds: selections.map(({ kind }) => kind),
          partitions: () => [{ origin, rowsBefore: 0, read }],
          wholeRows:
            kept &&
            (() => {
              const columns = kept.types.map((type, at) => ({ name: described[at][0], type }));
              return Promise.resolve([{ columns, batches: () => kept.spool.batches() }]);
            }),
        };
      },
    };
  } catch (error) {
    throw queryFailure(origin, context.options, error);
  } finally {
    close();
  }
}

async function* frames(
  file: InputFile,
  selections: Selection[],
  from: string,
  context: OpenContext,
): AsyncGenerator<Frame> {
  const { connection, close } = await connectTo(file, context);
  const interrupt = (): void => duckdb.interrupt(connection);
  context.signal.addEventListener("abort", interrupt);
  try {
    // A stream that fails midway just ends, and the bindings cannot say why. Filling a table reports the failure.
    const list = selections.map(({ sql }, k) => `${sql} AS s${k}`).join(", ") || "1";
    const statement = await duckdb.prepare(connection, `CREATE TEMP TABLE undue_rows AS SELECT ${list} FROM ${from}`);
    await duckdb.execute_prepared(statement).finally(() => duckdb.destroy_prepare_sync(statement));
    let left = Number((await textRows(connection, ["count(*)"], "temp.undue_rows"))[0][0]);
    const kept = selections.map((each, k) => ({ ...each, sql: `s${k}` }));
    for await (const frame of queryFrames(connection, kept, "temp.undue_rows", left)) {
      left -= frame.rows;
      yield frame;
    }
    if (left !== 0) throw new Error(`${left} rows did not arrive`);
  } catch (error) {
    stopIfCancelled(context.signal);
    throw queryFailure(file.origin, context.options, error);
  } finally {
    context.signal.removeEventListener("abort", interrupt);
    close();
  }
}

async function connectTo(
  { path, origin }: InputFile,
  context: OpenContext,
): Promise<{ connection: Connection; close: () => void }> {
  const settings = {
    access_mode: "READ_ONLY",
    memory_limit: "256MB",
    temp_directory: join(context.temporaryFolder(), "duckdb"),
  };
  const database = await openDatabase(path, settings).catch((error: unknown) => {
    const remedy = "Close any program that is writing to it, or copy it again.";
    throw unreadable(origin, `cannot be opened as a DuckDB database (${firstLine(error)}). ${remedy}`, error);
  });
  const connection = await duckdb.connect(database);
  const close = (): void => {
    duckdb.disconnect_sync(connection);
    duckdb.close_sync(database);
  };
  return { connection, close };
}

async function relationOf(connection: Connection, origin: string, { table, query }: ReadOptions): Promise<string> {
  if (table !== undefined && query !== undefined)
    throw new UndueError("BAD_OPTION", "--table and --query were both given. Choose one.");
  // The line break ends a comment on the query's last line.
  if (query !== undefined) return `(${query.replace(/[\s;]+$/, "")}\n)`;
  const tables = await textRows(
    connection,
    ["table_catalog", "table_schema", "table_name"],
    "information_schema.tables ORDER BY ALL",
  );
  const names = tables.map(([, schema, name]) => (schema === "main" ? name : `${schema}.${name}`));
  const wanted = table?.toLowerCase();
  const matches = tables.filter(
    ([, schema, name], k) =>
      wanted === undefined || [names[k], `${schema}.${name}`].some((each) => each.toLowerCase() === wanted),
  );
  if (matches.length === 1) return matches[0].map((part) => `"${part.replaceAll('"', '""')}"`).join(".");
  const problem =
    table === undefined
      ? `has ${names.length} tables, so give --table or --query. Its tables are [${names.slice(0, 12).map(quoted).join(", ")}].`
      : `has no table ${quoted(table)}. ${suggestion(table, names)}`;
  throw new UndueError("BAD_OPTION", `${origin} ${problem}`, { file: origin });
}

const firstLine = (error: unknown): string => messageOf(error).split("\n")[0].slice(0, 300);

function queryFailure(origin: string, { query }: ReadOptions, cause: unknown): UndueError {
  if (cause instanceof UndueError) return cause;
  if (query === undefined)
    return unreadable(origin, `cannot be read (${firstLine(cause)}). Check the table in DuckDB.`, cause);
  const message = `--query failed on ${origin} (${firstLine(cause)}). Give one SELECT statement that DuckDB can run.`;
  return new UndueError("BAD_OPTION", message, { file: origin }, { cause });
}
