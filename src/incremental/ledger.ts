import { rowsOf, type Piece } from "../data/piece.js";
import type { Design } from "../design/design.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { groupingColumn, variableColumn, type Plan } from "../formula/plan.js";
import { designOf, prepareDataset, type Dataset } from "../prepare/dataset.js";
import type { StagedInput } from "../prepare/input.js";
import { distinctValues, type Levels } from "../prepare/levels.js";
import { mergeMoments, type Moments } from "../prepare/moments.js";
import { findNesting } from "../prepare/nesting.js";
import { regroup } from "../prepare/regroup.js";
import { asNumbers } from "../prepare/text-numbers.js";
import { countRows } from "../prepare/variables.js";
import { condenseTask } from "./condense.js";

/** The sufficient statistics of every cluster of the rows read so far. */
export interface Ledger {
  levels: (Levels | null)[];
  moments: Moments[];
  rowsRead: number;
  dropped: Record<string, number>;
  warnings: string[];
  /** Condensed, each with whole clusters. */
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

/** Also returns the rows themselves, which the first run can use as they are. */
export async function openLedger(
  plan: Plan,
  input: StagedInput,
  runtime: Runtime,
  warnings: string[],
): Promise<{ ledger: Ledger; data: Dataset }> {
  const notes: string[] = [];
  const data = await prepareDataset(plan, input, runtime, notes);
  const { levels, moments } = data.design;
  const ledger = {
    levels,
    moments,
    rowsRead: input.rowsRead,
    dropped: data.dropped,
    warnings: notes,
    pieces: await condense(data.design, data.pieces, runtime),
  };
  return { ledger, data: { ...data, warnings: [...warnings, ...notes] } };
}

/** Rows with the ledger's types: its numbers as numbers. Null if they bring a new level, or text where it has numbers. */
export function conformed(
  plan: Plan,
  { levels }: Pick<Ledger, "levels">,
  staged: StagedInput,
  { store }: Runtime,
): StagedInput | null {
  let input = staged;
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

/** The ledger with more rows, which are `conformed` to it. */
export async function extendLedger(plan: Plan, ledger: Ledger, input: StagedInput, runtime: Runtime): Promise<Ledger> {
  const moments = ledger.moments.map((earlier, variable) => mergeMoments(earlier, input.moments[variable]));
  const dropped = { ...ledger.dropped };
  for (const [reason, rows] of Object.entries(input.dropped)) countRows(dropped, reason, rows);
  const extended = { ...ledger, moments, dropped, rowsRead: ledger.rowsRead + input.rowsRead };
  if (input.pieces.length === 0) return extended;
  const numbered = input.pieces.map((piece) => ({ ...piece, rowBase: piece.rowBase + ledger.rowsRead }));
  const design = designOf(
    plan,
    ledger.levels,
    moments,
    findNesting(plan, [...ledger.pieces, ...numbered], runtime.store),
  );
  const key = groupingColumn(design.cluster ?? 0);
  const fresh = await condense(design, await regroup(numbered, key, runtime, true), runtime);
  const together = await regroup([...ledger.pieces, ...fresh], key, runtime, true);
  return { ...extended, pieces: await condense({ ...design, isCondensed: true }, together, runtime) };
}

export function datasetOf(
  plan: Plan,
  { levels, moments, pieces, dropped, warnings }: Ledger,
  runtime: Runtime,
  notes: string[],
): Dataset {
  const design = { ...designOf(plan, levels, moments, findNesting(plan, pieces, runtime.store)), isCondensed: true };
  return { design, pieces, origins: [], dropped, warnings: [...notes, ...warnings], runtime };
}
