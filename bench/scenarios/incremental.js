import { cpSync, linkSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { checkAgreement } from "../r.js";
import { timingRow } from "../table.js";

export const title = "20,000 clusters with 500 days stored and 5 days added, 10 coefficients, a random intercept";

const days = (from, to) => `
  SELECT g, ${covariates(9).join(", ")}, sin(g) + x1 + normal() AS y
  FROM (SELECT t.range AS t, g.range AS g, ${covariates(9)
    .map((name) => `random() AS ${name}`)
    .join(", ")} FROM range(${from}, ${to}) t, range(20000) g ORDER BY t, g)`;

export async function run() {
  const [stored, added] = [await generate("stored-days", days(0, 500)), await generate("added-days", days(500, 505))];
  const folder = mkdtempSync(join(dirname(stored), "incremental-"));
  try {
    const input = join(folder, "input");
    const args = [input, "--formula", `y ~ ${covariates(9).join(" + ")} + (1 | g)`];
    const withState = (name, ...more) => measureCheck([...args, "--state", join(folder, name), ...more], { runs: 1 });
    mkdirSync(input);
    linkSync(stored, join(input, "1.parquet"));
    const first = withState("state");
    cpSync(join(folder, "state"), join(folder, "copy"), { recursive: true });
    linkSync(added, join(input, "2.parquet"));
    const [update, flagged, full] = [
      withState("state"),
      withState("copy", "--top", "10"),
      measureCheck(args, { runs: 1 }),
    ];
    if (update.summary.state.rowsRead !== 100_000) throw new Error("the state was not used");
    checkAgreement(update.summary, full.summary.coefficients, 1e-6);
    return [
      timingRow("5 days added", update, update),
      timingRow("5 days added, 10 clusters flagged", flagged, update),
      timingRow("full run of 505 days", full, update),
      timingRow("first run, which builds the state", first, update),
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
