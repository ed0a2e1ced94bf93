import { linkSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { clustered, covariates, generate } from "../data.js";
import { measureCheck, measureChecks } from "../measure.js";
import { timingRow } from "../table.js";

export const title = "3,000,000 rows in 300,000 clusters: segments, refits and a state, each against the run without";

const slopes = covariates(3).join(" + ");
const once = (...args) => measureCheck(args, { runs: 1 });
const panel = (rows) => clustered({ rows, clusters: rows / 10, coefficients: 4 });

/** A night of new clusters after a long history, with one flag open. */
async function withState(formula) {
  const stored = await generate(
    "one-fault",
    `SELECT * REPLACE (y + if(g = 150000, 20 * x1, 0) AS y) FROM (${panel(3e6)})`,
  );
  const added = await generate("new-clusters", `SELECT * REPLACE (g + 300000 AS g) FROM (${panel(3e4)})`);
  const folder = mkdtempSync(join(dirname(stored), "state-"));
  try {
    const input = join(folder, "input");
    const args = [input, "--formula", formula];
    mkdirSync(input);
    linkSync(stored, join(input, "1.parquet"));
    once(...args, "--state", join(folder, "state"));
    linkSync(added, join(input, "2.parquet"));
    const [night, full] = [once(...args, "--state", join(folder, "state")), once(...args)];
    if (night.summary.flagged === 0 || night.summary.flagged !== full.summary.flagged)
      throw new Error("the state and the full run do not both flag the fault");
    return timingRow("--state, new clusters, one flag", night, full);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function run() {
  const file = await generate(
    "three-million",
    `SELECT *, g % 5000 AS segment, y + x1 * (hash(g) % 1000 / 500 - 1) AS sloped FROM (${panel(3e6)})`,
  );
  const intercept = `y ~ ${slopes} + (1 | g)`;
  const [plain, sloped] = [
    [file, "--formula", intercept],
    [file, "--formula", `sloped ~ ${slopes} + (x1 | g)`, "--top", "300"],
  ];
  const small = [...plain, "--memory", "32MB"];
  return [
    timingRow("--by with 5,000 segments", ...measureChecks([[...plain, "--by", "segment"], plain])),
    timingRow("the same under --memory 32MB", ...measureChecks([[...small, "--by", "segment"], small], { runs: 1 })),
    timingRow("--exact, a random slope, 300 flags", once(...sloped, "--exact"), once(...sloped)),
    await withState(intercept),
  ];
}
