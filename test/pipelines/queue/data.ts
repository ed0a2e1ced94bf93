import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { random, scratch } from "../../support/index.js";

/**
 * A folder of three CSV files, in which a few clusters are shifted. By `cluster`, each file holds a third of the
 * clusters, and is large enough to stay a partition of its own. By `day`, each holds a third of every cluster.
 */
export function visitFiles(by: "cluster" | "day", clusters = 540, size = 24) {
  const { normal, uniform } = random(9);
  const files = [0, 1, 2].map(() => ["g,t,x,y,y2,sick"]);
  for (let g = 0; g < clusters; g++) {
    const [level, slope] = [normal(), 0.3 * normal()];
    for (let t = 0; t < size; t++) {
      const x = normal();
      const y = 1 + x * (g % 131 === 7 ? 6 : 1 + slope) + Math.sin(t / 4) + level + normal();
      const sick = Number(uniform() < 1 / (1 + Math.exp(-x - level)));
      const file = Math.floor(3 * (by === "day" ? t / size : g / clusters));
      files[file].push([`patient${g}`, t, ...[x, y, x + normal()].map((value) => value.toFixed(5)), sick].join());
    }
  }
  const folder = scratch();
  files.forEach((lines, i) => {
    mkdirSync(join(folder, `part=${i}`));
    writeFileSync(join(folder, `part=${i}/rows.csv`), `${lines.join("\n")}\n`);
  });
  return folder;
}
