import { readFileSync } from "node:fs";
import type { ReportData } from "../../../pipelines/report/format.js";
import { Random } from "../../../src/numerics/random.js";

export const FORMULA = "y ~ t + (1 | site)";

/** Sound clusters of `size` rows, and one for each of `bad`, whose last row is `61 + its place` too high. */
export function visits(clusters: number, bad: string[] = [], size = 6) {
  const random = new Random(1, "visits");
  return [...Array.from({ length: clusters }, (_, i) => `s${i}`), ...bad].flatMap((site, i) => {
    const level = random.normal();
    return Array.from({ length: size }, (_, t) => ({
      site,
      t,
      arm: `arm${i % 2}`,
      y: 10 + t + level + 4 * random.normal() + (i >= clusters && t === size - 1 ? 61 + i - clusters : 0),
    }));
  });
}

export const dataOf = (path: string): ReportData =>
  JSON.parse(/id="data">(.*?)<\/script>/s.exec(readFileSync(path, "utf8"))![1]);
