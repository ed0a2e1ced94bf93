import { lastValueFrom, toArray } from "rxjs";
import { pull, scoreLive, type LiveOptions } from "../../src/index.js";
import { random } from "../support/index.js";

export const MIXED = { formula: "y ~ x + (1 | g)", warmUp: 60 };

/** Clusters of four rows with y = 1 + slope(g)·x + effect + error. */
export function stream(seed: number, clusters: number, slope: (g: number) => number = () => 2): any[] {
  const { normal } = random(seed);
  return Array.from({ length: clusters }, (_, g) => {
    const effect = normal();
    return Array.from({ length: 4 }, () => {
      const x = normal();
      return { g: `c${g}`, x, y: 1 + slope(g) * x + effect + normal() };
    });
  }).flat();
}

export const chunks = (rows: any[], size: number) =>
  Array.from({ length: Math.ceil(rows.length / size) }, (_, i) => rows.slice(i * size, (i + 1) * size));

export async function run(inputs: any[], options: LiveOptions) {
  const notices: any[] = [];
  let checkpoint = "";
  const operator = scoreLive({
    onNotice: (notice) => notices.push(notice),
    onCheckpoint: (text) => void (checkpoint = text),
    ...options,
  });
  const records = await lastValueFrom(pull(inputs).pipe(operator, toArray()));
  return { records, notices, checkpoint };
}
