import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { random, scratch } from "../support/index.js";

/** Seeded visits, grouped by `g`, from a model with a random intercept and slope. */
export function visits(clusters: number, sizeOf: (cluster: number) => number = (cluster) => 4 + (cluster % 5)) {
  const { normal } = random(clusters);
  return Array.from({ length: clusters }, (_, cluster) => {
    const [level, slope] = [normal(), 0.5 * normal()];
    return Array.from({ length: sizeOf(cluster) }, (_, visit) => {
      const [x, t] = [normal(), visit % 10];
      return { g: `c${cluster}`, arm: "abc"[cluster % 3], x, t, y: 1 + x + level + slope * t + normal() };
    });
  }).flat();
}

export const csv = (rows: object[]) =>
  [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join()}\n`).join("");

export function file(name: string, contents: string | Uint8Array, folder = scratch()) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** Records without the row numbers, which depend on the order of the input. */
export const unnumbered = (records: { topRows?: object[] }[]) =>
  records.map((record) => ({
    ...record,
    topRows: record.topRows?.map((row) => ({ ...row, row: 0, file: "", fileRow: 0 })),
  }));
