import duckdb, { type Connection, type Database } from "@duckdb/node-bindings";

const SETTINGS = {
  // Our own threads each read a partition, so more threads inside DuckDB would only compete with them.
  threads: "1",
  autoinstall_known_extensions: "false",
  autoload_known_extensions: "false",
  // A scan spills nothing, and the default would be a folder beside the user's files.
  temp_directory: "",
  // Each byte is read once; this cache would grow with the input.
  enable_external_file_cache: "false",
};

/** These gather the statistics of every row group in the file for each partition's query, and a plain scan needs none. */
const SCAN_SETTINGS = { disabled_optimizers: "statistics_propagation,join_order,build_side_probe_side" };

const MOST_CACHED_FOOTERS = 16;

let database: Promise<Database> | undefined;
const cachedVersions = new Map<string, string>();

export function openDatabase(path = ":memory:", settings: Record<string, string> = {}): Promise<Database> {
  const config = duckdb.create_config();
  for (const [name, value] of Object.entries({ ...SETTINGS, ...settings })) duckdb.set_config(config, name, value);
  return duckdb.open(path, config);
}

/**
 * A new connection to this thread's database. With `cached`, that file's footer is parsed once for all its
 * partitions. DuckDB's cache can outlive a replaced file, so a new version of a file gets a new database.
 */
export async function connect(cached?: { path: string; version: string }): Promise<Connection> {
  if (cached && cachedVersions.get(cached.path) !== cached.version) {
    if (cachedVersions.has(cached.path) || cachedVersions.size === MOST_CACHED_FOOTERS) {
      cachedVersions.clear();
      database = undefined;
    }
    cachedVersions.set(cached.path, cached.version);
  }
  const connection = await duckdb.connect(await (database ??= openDatabase(":memory:", SCAN_SETTINGS)));
  if (cached) await duckdb.query(connection, "SET SESSION parquet_metadata_cache = true");
  return connection;
}

/** A path as an SQL literal that names that one file, although DuckDB reads every path as a glob. */
export function pathLiteral(path: string): string {
  let pattern = path.replace(/[*?[]/g, "[$&]");
  // In a glob DuckDB splits at backslashes on every system, and offers no escape for them.
  if (pattern !== path && process.platform !== "win32") pattern = pattern.replaceAll("\\", "[!\x01-[^-\x7f]");
  return `'${pattern.replaceAll("'", "''")}'`;
}
