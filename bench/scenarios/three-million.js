import { linkSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { clustered, covariates, generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { timingRow } from "../table.js";

export const title = "3,000,000 rows in 300,000 clusters: segments, refits and a state, each against the run without";

const slopes = covariates(3).join(" + ");
const once = (...args) => measureCheck(args, { runs: 1 });
const panel = (rows) => clustered({ rows, clusters: rows / 10, coefficients: 4 });

/** A night of new clusters after a long history, with one flag open. */
async function withState(stored, formula) {
  const added = await generate("new-clusters", `SELECT * REPLACE (g + 300000 AS g) FROM (${panel(3e4)})`);
  const folder = mkdtempSync(join(dirname(stored), "state-"));
  try {
    const input = join(folder, "input");
    const args = [input, "--formula", formula, "--top", "1"];
    mkdirSync(input);
    linkSync(stored, join(input, "1.parquet"));
    once(...args, "--state", join(folder, "state"));
    linkSync(added, join(input, "2.parquet"));
    return timingRow("--state, new clusters, one flag", once(...args, "--state", join(folder, "state")), once(...args));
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
  return [
    timingRow("--by with 5,000 segments", once(...plain, "--by", "segment"), once(...plain)),
    timingRow("--exact, a random slope, 300 flags", once(...sloped, "--exact"), once(...sloped)),
    await withState(file, intercept),
  ];
}
