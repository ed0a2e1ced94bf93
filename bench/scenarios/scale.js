import { DuckDBInstance } from "@duckdb/node-api";
import { covariates, oneMillion, tenMillion, tenMillionByDate } from "../data.js";
import { measureChecks } from "../measure.js";
import { checkRow, timingRow } from "../table.js";

export const title = "10,000,000 rows from Parquet, 1,000,000 clusters, 10 coefficients, a random intercept";

/** Times some checks, each given as [work, input, rows]. It throws if a row is lost or a peak reaches 1 GB. */
export function measureBounded(cases, runs) {
  const formula = ["--formula", `y ~ ${covariates(9).join(" + ")} + (1 | g)`];
  const results = measureChecks(
    cases.map(([, input]) => [...input, ...formula]),
    { runs },
  );
  cases.forEach(([work, , rows], i) => {
    const { summary, peakBytes } = results[i];
    if (summary.rows !== rows) throw new Error(`${work}: ${summary.rows} rows were used, not ${rows}`);
    if (peakBytes >= 1e9) throw new Error(`${work}: the peak was ${peakBytes} bytes, and the limit is 1 GB`);
  });
  return results;
}

/** The floor: two passes over every column inside DuckDB, with no row handed over. */
async function measureScans(file) {
  const database = await DuckDBInstance.create(":memory:");
  const connection = await database.connect();
  const sums = ["g", "y", ...covariates(9)].map((column) => `sum(${column})`);
  const start = performance.now();
  for (let pass = 0; pass < 2; pass++) await connection.runAndReadAll(`SELECT ${sums} FROM read_parquet($1)`, [file]);
  const seconds = (performance.now() - start) / 1000;
  connection.closeSync();
  database.closeSync();
  return { seconds };
}

export async function run() {
  const [small, grouped, byDate] = [await oneMillion(), await tenMillion(), await tenMillionByDate()];
  const cases = [
    ["1,000,000 rows", [small], 1e6],
    ["10,000,000 rows", [grouped, "--threads", "2"], 1e7],
    ["10,000,000 rows, one thread", [grouped, "--threads", "1"], 1e7],
    ["10,000,000 rows in date order", [byDate, "--threads", "2"], 1e7],
  ];
  const results = measureBounded(cases, 7);
  if (new Set(results.slice(1).map(({ summary }) => summary.flagged)).size > 1)
    throw new Error("the flags depend on the threads or on the order of the rows");
  return [
    ...cases.map(([work], i) => ({
      ...checkRow(work, results[i], results[1]),
      "Cores busy": (results[i].processor / results[i].seconds).toFixed(2),
    })),
    timingRow("two DuckDB scans of 10,000,000 rows", await measureScans(grouped), results[1]),
  ];
}
