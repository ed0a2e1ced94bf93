import { canonical } from "../data/dictionary.js";
import type { Frame, NumberColumn, TextColumn } from "../data/frame.js";
import { positionsWhere, takeRows } from "../data/reshape.js";
import { loadPiece, type Piece } from "../execution/piece.js";
import type { Scratch } from "../execution/scratch.js";
import type { Store } from "../execution/store.js";
import { runStarts } from "../numerics/simd/columns.js";
import type { Design } from "../terms/design.js";
import { levelPositions } from "../terms/levels.js";
import { groupingColumn, variableColumn } from "../terms/plan.js";
import { rowFormatOf } from "./row-formats.js";
import { setAside } from "./set-aside.js";

function clusterStarts(design: Design, frame: Frame): Int32Array {
  if (design.cluster === undefined) return positionsWhere(frame.rows + 1, () => true);
  return runStarts((frame.columns[groupingColumn(design.cluster)] as TextColumn).codes);
}

/** A few values are sorted faster in place than by a call into the engine. */
function sortRange(values: Int32Array, from: number, to: number, compare: (a: number, b: number) => number): void {
  if (to - from > 32) return void values.subarray(from, to).sort(compare);
  for (let i = from + 1; i < to; i++) {
    const value = values[i];
    let j = i;
    for (; j > from && compare(values[j - 1], value) > 0; j--) values[j] = values[j - 1];
    values[j] = value;
  }
}

/** Makes equal labels equal codes, then sorts each cluster by nested group and time. */
function arranged(design: Design, loaded: Frame, starts: Int32Array): Frame {
  const columns = [...loaded.columns];
  const nested = (design.nuisance ? [] : design.effects)
    .map((level) => level.grouping)
    .filter((grouping) => grouping !== design.cluster);
  for (const grouping of new Set(typeof design.unit === "number" ? [...nested, design.unit] : nested))
    columns[groupingColumn(grouping)] = canonical(columns[groupingColumn(grouping)] as TextColumn);
  const keys: (Int32Array | Float64Array)[] = nested.map(
    (grouping) => (columns[groupingColumn(grouping)] as TextColumn).codes,
  );
  if (design.plan.time !== undefined && rowFormatOf(design).isOneToOne) {
    const [times, words] = [columns[variableColumn(design.plan, design.plan.time)], design.levels[design.plan.time]];
    keys.push(words ? levelPositions(times, words) : (times as NumberColumn).values);
  }
  const compare = (a: number, b: number): number => {
    for (let k = 0; k < keys.length; k++) if (keys[k][a] !== keys[k][b]) return keys[k][a] < keys[k][b] ? -1 : 1;
    return a - b;
  };
  let order: Int32Array | undefined;
  for (let cluster = 0; cluster + 1 < starts.length && keys.length > 0; cluster++) {
    let row = starts[cluster] + 1;
    while (row < starts[cluster + 1] && compare(row - 1, row) < 0) row++;
    if (row < starts[cluster + 1])
      sortRange((order ??= positionsWhere(loaded.rows, () => true)), starts[cluster], starts[cluster + 1], compare);
  }
  return order ? takeRows({ rows: loaded.rows, columns }, order) : { rows: loaded.rows, columns };
}

/** A piece's rows in the order that the model needs, less those set aside, and where each cluster starts. */
export function loadArranged(
  design: Design,
  piece: Piece,
  store: Store,
  scratch?: Scratch,
): { frame: Frame; starts: Int32Array } {
  const loaded = setAside(loadPiece(store, piece, 0, piece.types.length, scratch), piece, scratch);
  const starts = clusterStarts(design, loaded);
  return { frame: arranged(design, loaded, starts), starts };
}
