import { createHash } from "node:crypto";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";

const FOLDER = fileURLToPath(new URL("data", import.meta.url));
const literal = (text) => `'${text.replaceAll("'", "''")}'`;

/** The path of a file that holds a query's result. It is made once: its name has a hash of the query. */
async function cached(name, format, query) {
  const path = join(FOLDER, `${name}-${createHash("sha256").update(query).digest("hex").slice(0, 8)}.${format}`);
  if (existsSync(path)) return path;
  mkdirSync(FOLDER, { recursive: true });
  // A seed fixes random() on one thread only.
  const database = await DuckDBInstance.create(":memory:", { threads: "1", temp_directory: join(FOLDER, "spill") });
  const connection = await database.connect();
  try {
    await connection.run("CREATE MACRO normal() AS sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())");
    await connection.runAndReadAll("SELECT setseed(0.5)");
    await connection.run(`COPY (${query}) TO ${literal(`${path}.part`)} (FORMAT ${format})`);
  } finally {
    connection.closeSync();
    database.closeSync();
  }
  renameSync(`${path}.part`, path);
  return path;
}

/** A Parquet file from seeded SQL, which may call `random()` and `normal()`. */
export const generate = (name, query) => cached(name, "parquet", query);

/** The same rows as CSV, which R reads without further packages. */
export const asCsv = (parquet) => cached("copy", "csv", `FROM read_parquet(${literal(parquet)})`);

export const covariates = (count) => Array.from({ length: count }, (_, j) => `x${j + 1}`);

/**
 * SQL for the columns `g`, `x1`... and `y`, grouped by `g`. Each row falls in a cluster at random, after one row
 * for each, so sizes vary. `response` makes `y` from `eta`, the linear predictor with a standard normal intercept.
 */
export function clustered({ rows, clusters, coefficients, response = "eta + normal()" }) {
  const names = covariates(coefficients - 1);
  return `
    WITH effects AS MATERIALIZED (SELECT range AS g, normal() AS intercept FROM range(${clusters})),
    design AS MATERIALIZED (
      SELECT range AS i, if(i < ${clusters}, i, floor(random() * ${clusters})::BIGINT) AS g,
        ${names.map((name) => `normal() AS ${name}`).join(", ")}
      FROM range(${rows})
    ),
    predicted AS (
      SELECT *, 1 + intercept + ${names.map((name, j) => `${(j + 1) / coefficients} * ${name}`).join(" + ")} AS eta
      FROM design JOIN effects USING (g)
    )
    SELECT g, ${names.join(", ")}, ${response} AS y FROM predicted ORDER BY g, i`;
}

const TEN_MILLION = clustered({ rows: 1e7, clusters: 1e6, coefficients: 10 });

/** The random-intercept files that several scenarios share. */
export const oneMillion = () => generate("random-intercept", clustered({ rows: 1e6, clusters: 1e5, coefficients: 10 }));
export const tenMillion = () => generate("memory", TEN_MILLION);
export const tenMillionByDate = () => generate("by-date", `FROM (${TEN_MILLION}) ORDER BY hash(x1)`);
