import { createReadStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import { startPostgres } from "../../test/support/postgres-server.js";
import { asCsv, clustered, covariates, generate } from "../data.js";
import { checkRow } from "../table.js";
import { measureBounded } from "./scale.js";

export const title = "2,000,000 rows from PostgreSQL, 200,000 clusters, 10 coefficients, a random intercept";

export async function run() {
  const csv = await asCsv(await generate("postgres", clustered({ rows: 2e6, clusters: 2e5, coefficients: 10 })));
  const { url, stop } = await startPostgres();
  try {
    const client = new pg.Client(url);
    await client.connect();
    const columns = [...covariates(9), "y"].map((name) => `${name} float8`);
    await client.query(`CREATE UNLOGGED TABLE visits (g bigint, ${columns.join(", ")})`);
    await pipeline(createReadStream(csv), client.query(copyFrom("COPY visits FROM STDIN (FORMAT csv, HEADER)")));
    await client.end();
    const [result] = measureBounded([["PostgreSQL", [url, "--table", "visits"], 2e6]], 1);
    return [checkRow("undue, from PostgreSQL on loopback", result, result)];
  } finally {
    await stop();
  }
}
