import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { timingRow } from "../table.js";

export const title = "10,000,000 rows from Parquet, 1,000,000 clusters, 10 coefficients, a random intercept";

/** Runs the check once. It throws if a row is lost or the peak reaches 1 GB. */
export function memoryRow(work, input, rows) {
  const result = measureCheck([...input, "--formula", `y ~ ${covariates(9).join(" + ")} + (1 | g)`], { runs: 1 });
  const { summary, peakBytes } = result;
  if (summary.rows !== rows) throw new Error(`${work}: ${summary.rows} rows were used, not ${rows}`);
  if (peakBytes >= 1e9) throw new Error(`${work}: the peak was ${peakBytes} bytes, and the limit is 1 GB`);
  return { ...timingRow(work, result, result), Result: `${summary.flagged} of ${summary.clusters} flagged` };
}

export async function run() {
  const file = await generate("memory", clustered({ rows: 1e7, clusters: 1e6, coefficients: 10 }));
  return [memoryRow("undue, from Parquet", [file], 1e7)];
}
