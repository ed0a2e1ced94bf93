import { cpSync, linkSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { generate } from "../data.js";
import { measureCheck } from "../measure.js";
import { timingRow } from "../table.js";

export const title = "a nightly audit with a state, of 2,000 clusters with 5 rows a night";

const nights = (from, to, key) => `
  SELECT g, day, x, sin(g) + x + normal() / sqrt((normal() ^ 2 + normal() ^ 2 + normal() ^ 2 + normal() ^ 2) / 4) AS y
  FROM (SELECT ${key} AS g, t.range AS day, random() AS x
    FROM range(${from}, ${to + 1}) t, range(2000) c, range(5) ORDER BY day, g)`;

async function measureNight(night, name, key) {
  const stored = await generate(`nights-${name}-${night - 1}`, nights(1, night - 1, key));
  const added = await generate(`night-${name}-${night}`, nights(night, night, key));
  const folder = mkdtempSync(join(dirname(stored), "nightly-"));
  try {
    const input = join(folder, "input");
    const model = ["--rule", "audit", "--formula", "y ~ x + (1 | g)", "--time", "day"];
    const withState = (state) => measureCheck([input, ...model, "--state", join(folder, state)], { runs: 1 });
    mkdirSync(input);
    linkSync(stored, join(input, "1.parquet"));
    withState("state");
    linkSync(added, join(input, "2.parquet"));
    const runs = ["a", "b", "c"].map((copy) => {
      cpSync(join(folder, "state"), join(folder, copy), { recursive: true });
      return withState(copy);
    });
    if (runs.some(({ summary }) => summary.state.rowsRead !== 10_000)) throw new Error("the state was not used");
    return runs.sort((a, b) => a.seconds - b.seconds)[1];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function run() {
  const rows = [];
  for (const [name, key] of [
    ["same", "c.range"],
    ["new", "2000 * t.range + c.range"],
  ]) {
    const [early, late] = [await measureNight(30, name, key), await measureNight(300, name, key)];
    rows.push(
      timingRow(`night 30, ${name} clusters`, early, early),
      timingRow(`night 300, ${name} clusters`, late, early),
    );
  }
  return rows;
}
