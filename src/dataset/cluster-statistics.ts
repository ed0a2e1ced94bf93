import { Dictionary } from "../data/dictionary.js";
import { FRAME_ROWS, type NumberColumn, type TextColumn } from "../data/frame.js";
import { textColumn } from "../data/text-builder.js";
import { UndueError } from "../errors.js";
import { loadColumn, rowsOf, type Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import type { Store } from "../execution/store.js";
import type { Design } from "../terms/design.js";
import type { Levels } from "../terms/levels.js";
import { mergeMoments, type Moments } from "../terms/moments.js";
import { groupingColumn, variableColumn, type Plan } from "../terms/plan.js";
import { condenseTask } from "./condense.js";
import type { Dataset } from "./dataset.js";
import type { StagedInput } from "./input.js";
import { learnLessons } from "./lessons.js";
import { distinctValues } from "./levels.js";
import { findNesting } from "./nesting.js";
import { designOf, prepareDataset } from "./prepare.js";
import { regroup } from "./regroup.js";
import { asNumbers } from "./text-numbers.js";
import { countRows } from "./variables.js";

/** The sufficient statistics of every cluster of the rows read so far. */
export interface ClusterStatistics {
  levels: (Levels | null)[];
  moments: Moments[];
  /** What the terms learnt from the first reading, which later rows do not change. */
  lessons?: Plan["lessons"];
  rowsRead: number;
  dropped: Record<string, number>;
  warnings: string[];
  /** Pieces of condensed rows, each holding whole clusters. */
  pieces: Piece[];
}

async function condense(design: Design, pieces: Piece[], runtime: Runtime): Promise<Piece[]> {
  const outputs = runtime.executor(rowsOf(pieces)).map(
    condenseTask,
    pieces.map((piece) => ({ design, piece })),
  );
  const condensed: Piece[] = [];
  for await (const piece of tracked(runtime, "grouping", pieces.length, outputs)) condensed.push(piece);
  return condensed;
}

/** Builds the statistics from a first reading. It also returns the uncondensed rows, for that run to fit directly. */
export async function startStatistics(
  plan: Plan,
  input: StagedInput,
  runtime: Runtime,
  warnings: string[],
): Promise<{ statistics: ClusterStatistics; data: Dataset }> {
  const notes: string[] = [];
  const data = await prepareDataset(plan, input, runtime, notes);
  const { levels, moments, nuisance } = data.design;
  if (nuisance)
    throw new UndueError(
      "CROSSED_EFFECTS",
      "--state keeps statistics of independent clusters, and here effects cross them. Leave out --state.",
    );
  const statistics = {
    levels,
    moments,
    lessons: data.design.plan.lessons,
    rowsRead: input.rowsRead,
    dropped: data.dropped,
    warnings: notes,
    pieces: await condense(data.design, data.pieces, runtime),
  };
  return { statistics, data: { ...data, warnings: [...warnings, ...notes] } };
}

/**
 * Converts new rows to the column types that the statistics were built with, parsing text where those have numbers.
 * Null if the rows do not fit: they bring a new factor level, or text where a number is needed.
 */
export function conformed(
  plan: Plan,
  { levels, lessons }: Pick<ClusterStatistics, "levels" | "lessons">,
  staged: StagedInput,
  { store }: Runtime,
): StagedInput | null {
  let { input } = learnLessons({ ...plan, lessons }, staged, store);
  for (const [variable, known] of levels.entries()) {
    const column = variableColumn(plan, variable);
    if (known) {
      const values = new Set(known.values.map(String));
      if (!distinctValues(store, input.pieces, column, values.size)?.every((value) => values.has(String(value))))
        return null;
      if (typeof known.values[0] === "number" && input.pieces.some(({ types }) => types[column] === "text"))
        return null;
    } else if (input.pieces.some(({ types }) => types[column] === "text")) {
      input = asNumbers(plan, variable, input, store);
      if (Number.isNaN(input.moments[variable].mean)) return null;
    }
  }
  return input;
}

/** The positions of a piece's rows whose label, in the column `key`, is one of `keys`. */
const rowsWithKeys = (piece: Piece, key: number, keys: Dictionary, store: Store): Int32Array =>
  keys.rowsIn(loadColumn(store, piece, key) as TextColumn);

/** What a plan needs to read the input's own rows of some clusters again. */
export function soughtClusters(
  plan: Plan,
  { pieces }: ClusterStatistics,
  grouping: number,
  keys: string[],
  store: Store,
): NonNullable<Plan["clusters"]> {
  const wanted = new Dictionary().add(textColumn(keys));
  const sought: NonNullable<Plan["clusters"]> = { grouping, keys, rows: 0, likely: [] };
  for (const piece of pieces) {
    const found = rowsWithKeys(piece, groupingColumn(grouping), wanted, store);
    if (found.length === 0) continue;
    // A group's first condensed row has its lowest row number and its count of rows.
    const [firsts, counts] = [0, variableColumn(plan, 0)].map(
      (at) => (loadColumn(store, piece, at) as NumberColumn).values,
    );
    for (const row of found.filter((row) => counts[row] > 0)) {
      sought.rows += counts[row];
      sought.likely.push([firsts[row] + piece.rowBase, firsts[row] + piece.rowBase + counts[row] - 1]);
    }
  }
  return sought;
}

/** Adds new rows to the statistics. Pieces that have none of their clusters stay as they are. The rows must have been through `conformed`. */
export async function extendStatistics(
  plan: Plan,
  statistics: ClusterStatistics,
  input: StagedInput,
  runtime: Runtime,
): Promise<ClusterStatistics> {
  const moments = statistics.moments.map((earlier, variable) => mergeMoments(earlier, input.moments[variable]));
  const dropped = { ...statistics.dropped };
  for (const [reason, rows] of Object.entries(input.dropped)) countRows(dropped, reason, rows);
  const extended = { ...statistics, moments, dropped, rowsRead: statistics.rowsRead + input.rowsRead };
  if (input.pieces.length === 0) return extended;
  const numbered = input.pieces.map((piece) => ({ ...piece, rowBase: piece.rowBase + statistics.rowsRead }));
  const design = designOf(
    { ...plan, lessons: statistics.lessons },
    statistics.levels,
    moments,
    findNesting(plan, [...statistics.pieces, ...numbered], runtime.store),
  );
  const key = groupingColumn(design.cluster ?? 0);
  const fresh = await condense(design, await regroup(numbered, key, runtime, true), runtime);
  const keys = new Dictionary();
  for (const piece of fresh) keys.add(loadColumn(runtime.store, piece, key) as TextColumn);
  // Small pieces are taken along, so that a piece for each night does not pile up.
  const stays = (piece: Piece): boolean =>
    rowsOf([piece]) >= FRAME_ROWS / 4 && rowsWithKeys(piece, key, keys, runtime.store).length === 0;
  const kept = statistics.pieces.filter(stays);
  const together = await regroup(
    [...statistics.pieces.filter((piece) => !kept.includes(piece)), ...fresh],
    key,
    runtime,
    true,
  );
  return {
    ...extended,
    pieces: [...kept, ...(await condense({ ...design, rowFormat: "condensed" }, together, runtime))],
  };
}

export function condensedDataset(
  plan: Plan,
  { levels, moments, lessons, pieces, dropped, warnings }: ClusterStatistics,
  runtime: Runtime,
  notes: string[],
): Dataset {
  const design: Design = {
    ...designOf({ ...plan, lessons }, levels, moments, findNesting(plan, pieces, runtime.store)),
    rowFormat: "condensed",
  };
  return { design, pieces, origins: [], dropped, warnings: [...notes, ...warnings], runtime };
}

/**
 * Takes rows that were read a second time, converts them to the statistics' column types, and groups them by cluster.
 */
export async function regrouped(
  plan: Plan,
  statistics: ClusterStatistics,
  staged: StagedInput,
  grouping: number,
  runtime: Runtime,
): Promise<Pick<Dataset, "pieces" | "origins">> {
  const pieces = conformed(plan, statistics, staged, runtime)?.pieces ?? [];
  return { pieces: await regroup(pieces, groupingColumn(grouping), runtime, true), origins: staged.origins };
}
