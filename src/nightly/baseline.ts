import { positionsWhere, takeRows } from "../data/reshape.js";
import { storeFrames } from "../execution/piece.js";
import type { Runtime } from "../execution/runtime.js";
import { mergeMoments, momentsOf, NO_MOMENTS, type Moments } from "../terms/moments.js";
import { variableColumn, type Plan } from "../terms/plan.js";
import { periodFinder, type Grid } from "../time/grid.js";
import type { Restatement } from "./memory.js";
import { restated } from "./restate.js";
import { loadRows, type RowPieces } from "./rows.js";

/** Four weeks show a weekly rhythm. Large loads make do with fewer periods, and small ones can afford more. */
const WINDOW = { periods: 28, fewestPeriods: 8, rows: 2_000_000, fewestRows: 10_000 };

/** Some rows, with those before accepted changes restated, and the moments of what is left. */
export async function revised(
  plan: Plan,
  rows: RowPieces,
  runtime: Runtime,
  keeps: (row: number, time: number) => boolean,
  restatements: Restatement[],
): Promise<RowPieces & { moments: Moments[] }> {
  const result = { pieces: [], blanks: [], moments: plan.variables.map(() => NO_MOMENTS) } as RowPieces & {
    moments: Moments[];
  };
  for await (const loaded of loadRows(plan, rows, runtime)) {
    const { isBlank, numbers, times } = loaded;
    let { frame } = loaded;
    for (const change of isBlank ? [] : restatements) frame = restated(plan, { ...loaded, frame }, change);
    const kept = positionsWhere(frame.rows, (i) => keeps(numbers[i], times[i]));
    if (kept.length === 0) continue;
    if (kept.length < frame.rows) frame = takeRows(frame, kept);
    const [piece] = frame === loaded.frame ? [loaded.piece] : storeFrames(runtime.store, [frame]);
    (isBlank ? result.blanks : result.pieces).push(piece);
    if (isBlank) continue;
    result.moments = result.moments.map((earlier, variable) => {
      const column = frame.columns[variableColumn(plan, variable)];
      const isDescribed = column.kind === "number" && plan.variables[variable].role !== "stored";
      return isDescribed ? mergeMoments(earlier, momentsOf(column.values)) : earlier;
    });
  }
  return result;
}

/** The sound rows of the latest periods. They are all that a state keeps, so a night's work does not grow with the history. */
export async function windowOf(
  plan: Plan,
  rows: RowPieces,
  runtime: Runtime,
  { grid, isSound, restatements }: { grid?: Grid; isSound: (row: number) => boolean; restatements: Restatement[] },
): Promise<RowPieces> {
  const sizes = new Float64Array(grid?.bins.length ?? 0);
  const periodOf = periodFinder(grid);
  for await (const { numbers, times } of loadRows(plan, rows, runtime))
    numbers.forEach((row, i) => isSound(row) && sizes[periodOf(times[i], row)]++);
  let [first, periods, held] = [sizes.length, 0, 0];
  const hasRoom = (): boolean =>
    periods < WINDOW.fewestPeriods || held < WINDOW.fewestRows || (periods < WINDOW.periods && held < WINDOW.rows);
  while (first > 0 && hasRoom()) {
    held += sizes[--first];
    periods += Math.sign(sizes[first]);
  }
  const keeps = (row: number, time: number): boolean => isSound(row) && (first === 0 || periodOf(time, row) >= first);
  return revised(plan, rows, runtime, keeps, restatements);
}
