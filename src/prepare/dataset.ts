import { rowsOf, type Piece } from "../data/piece.js";
import { centredBasis } from "../design/basis.js";
import type { Design } from "../design/design.js";
import { effectLevels } from "../design/effects.js";
import { layoutOf } from "../design/layout.js";
import { UndueError } from "../errors.js";
import type { Pass } from "../execution/pass.js";
import { tracked, type Progress, type Runtime } from "../execution/runtime.js";
import { groupingColumn, type Plan } from "../formula/plan.js";
import { badFormula } from "../formula/terms.js";
import { LIMITS } from "../limits.js";
import type { LastFit } from "../models/last-fit.js";
import type { StateUse } from "../results.js";
import type { Origin, StagedInput } from "./input.js";
import { findLevels } from "./levels.js";
import type { Nesting } from "./nesting.js";
import { findNesting } from "./nesting.js";
import { regroup } from "./regroup.js";
import { settleText } from "./text-numbers.js";

/** Prepared rows, grouped by cluster, that passes can run over any number of times. */
export interface Dataset {
  design: Design;
  pieces: Piece[];
  origins: Origin[];
  dropped: Record<string, number>;
  warnings: string[];
  runtime: Runtime;
  /** The rest is for a check that keeps a state. Condensed data can read the rows of some clusters again. */
  reread?(keys: string[], grouping: number): Promise<Pick<Dataset, "pieces" | "origins">>;
  lastFit?: LastFit;
  remember?(fit: LastFit): void;
  state?: StateUse;
}

/** What a pass needs of a data set. */
export type Rowset = Pick<Dataset, "design" | "pieces" | "runtime">;

/** The data with some rows set aside, by their numbers in the input. If they all lie in one piece, `only` saves work. */
export function withoutRows<Data extends Rowset>(data: Data, numbers: ArrayLike<number>, only?: Piece): Data {
  if (numbers.length === 0) return data;
  const sorted = Float64Array.from(numbers).sort();
  return {
    ...data,
    pieces: data.pieces.map((piece) =>
      only && piece !== only ? piece : { ...piece, without: [...(piece.without ?? []), sorted] },
    ),
  };
}

/** One piece of the data, if there are so many that a pass over it costs next to nothing. */
export const samplePiece = (data: Dataset): Dataset | undefined =>
  data.pieces.length < 6 ? undefined : { ...data, pieces: [data.pieces[data.pieces.length >> 1]] };

/** Runs a pass over every cluster. `cost` is its work for a row, where that is many times the usual. */
export async function fold<Parameters, State>(
  { design, pieces, runtime }: Rowset,
  pass: Pass<Parameters, State>,
  parameters: Parameters,
  stage: Progress["stage"] = "fitting",
  cost = 1,
): Promise<State> {
  const states = runtime.executor(rowsOf(pieces) * (pieces.length > 1 ? cost : 1)).map(
    pass,
    pieces.map((piece) => ({ design, piece, parameters })),
  );
  let merged: State | undefined;
  for await (const state of tracked(runtime, stage, pieces.length, states))
    merged = merged === undefined ? state : pass.merge(merged, state);
  return merged as State;
}

export const DROPPED: Record<string, string> = {
  filtered: "do not meet --where",
  missingSegment: "have no value for --by",
  missingKey: "have no cluster key",
  missingValue: "lack a value that the model uses",
  zeroWeight: "have weight zero",
};

function noRowsError({ rowsRead, dropped, origins }: StagedInput): UndueError {
  const where = origins.length === 1 ? origins[0].name : "the input";
  if (rowsRead === 0)
    return new UndueError("NO_ROWS", `${where} has no rows. Check the path or the query that feeds it.`);
  const reasons = Object.entries(dropped).map(([reason, rows]) => `${rows} ${DROPPED[reason]}`);
  return new UndueError(
    "NO_ROWS",
    `no rows are left in ${where}: ${reasons.join(", ")}. ${dropped.filtered ? "Check the condition." : "Look for a column that is empty."}`,
  );
}

export function designOf(
  plan: Plan,
  levels: Design["levels"],
  moments: Design["moments"],
  { cluster, levels: groupings }: Nesting,
): Design {
  const fixed = layoutOf(plan.fixed, plan, levels, LIMITS.coefficients, "coefficients");
  const repeated = fixed.names.find((name, column) => fixed.names.indexOf(name) < column);
  if (repeated !== undefined)
    throw badFormula(`two coefficients would both be named ${repeated}. Wrap one of their columns in I() or factor().`);
  const unit = cluster === undefined ? "row" : plan.unit === cluster ? "cluster" : plan.unit;
  return {
    plan,
    levels,
    moments,
    fixed,
    basis: centredBasis(fixed, moments),
    effects: effectLevels(plan, groupings, levels, moments),
    cluster,
    unit,
  };
}

export async function prepareDataset(
  plan: Plan,
  staged: StagedInput,
  runtime: Runtime,
  warnings: string[],
): Promise<Dataset> {
  if (staged.failure) throw new UndueError(staged.failure.code, staged.failure.message, staged.failure.place);
  if (staged.pieces.length === 0) throw noRowsError(staged);
  const input = settleText(plan, staged, runtime.store, warnings);
  const levels = findLevels(plan, input, runtime.store, warnings);
  const design = designOf(plan, levels, input.moments, findNesting(plan, input.pieces, runtime.store));
  const { cluster } = design;
  const key = cluster === undefined ? undefined : groupingColumn(cluster);
  // Segments are stored side by side, so one of them cannot release its rows.
  const pieces = await regroup(input.pieces, key, runtime, plan.by === undefined);
  return { design, pieces, origins: input.origins, dropped: input.dropped, warnings, runtime };
}
