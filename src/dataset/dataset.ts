import { revivedError } from "../errors.js";
import { rowsOf, type Piece } from "../execution/piece.js";
import { tracked, type Progress, type Runtime } from "../execution/runtime.js";
import type { Design } from "../terms/design.js";
import type { Pass } from "./pass.js";
import type { StagedRows } from "./staged-rows.js";
import type { Impossible } from "./variables.js";

import type { StateUse } from "../results.js";
import type { Origin } from "./origins.js";

/** Prepared rows, grouped by cluster, that passes can run over any number of times. */
export interface Dataset {
  design: Design;
  pieces: Piece[];
  origins: Origin[];
  dropped: Record<string, number>;
  warnings: string[];
  runtime: Runtime;
  /** Set if the plan keeps faults: the rows that the model cannot use. Impossible ones are in the pieces, set aside. */
  unusable?: Pick<StagedRows, "impossible" | "blanks">;
  /** Set for condensed data: reads the input's own rows of some clusters again. */
  reread?(keys: string[]): Promise<Pick<Dataset, "pieces" | "origins">>;
  /** Set in a check that keeps a state. */
  carried?: Carried;
  arrivals?: Arrivals;
  /** Set for some clusters of a stream, among which no period is complete. */
  isUnfinished?: boolean;
}

/** Which rows came when, for an audit that has run before. */
export interface Arrivals {
  /** The latest time that it has seen before. */
  lastTime: number;
  /** The loads that the rows came in, each with the number of its first row; and how many it has seen before. */
  loads: { id: string; firstRow: number }[];
  earlierLoads: number;
  /** Whether the new rows bring new times. If not, only their load tells them from the old. */
  timeAdvances: boolean;
  /** Whether a day's rows come in more than one load, so that the last day may be incomplete. */
  splitsDays: boolean;
}

/** What an earlier fit leaves for the next to start from. It changes how long a fit takes, and not where it ends. */
export interface LastFit {
  names: string[];
  coefficients: number[];
  /** The optimiser's variance parameters. */
  parameters: number[];
}

/** What a check carries from one run to the next. */
export interface Carried {
  use: StateUse;
  lastFit?: LastFit;
  /** Keeps this run's fit for the next. */
  remember?(fit: LastFit): void;
}

/** Data that has the input's own rows for at least the clusters with these keys. */
export async function withInputRows(data: Dataset, keys: string[]): Promise<Dataset> {
  if (!data.reread) return data;
  return { ...data, ...(await data.reread(keys)), design: { ...data.design, rowFormat: "raw" }, reread: undefined };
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
export function fold<Parameters, State>(
  data: Rowset,
  pass: Pass<Parameters, State>,
  parameters: Parameters,
  stage?: Progress["stage"],
  cost?: number,
): Promise<State> {
  return foldEach(data, pass, () => parameters, stage, cost);
}

/**
 * Like `fold`, with parameters that depend on the piece's position. They may also use the state of some of the earlier
 * pieces, but only to save work: how many have been merged depends on the executor.
 */
export async function foldEach<Parameters, State>(
  { design, pieces, runtime }: Rowset,
  pass: Pass<Parameters, State>,
  parametersOf: (position: number, soFar: State | undefined) => Parameters,
  stage: Progress["stage"] = "fitting",
  cost = 1,
): Promise<State> {
  let merged: State | undefined;
  const inputs = {
    length: pieces.length,
    *[Symbol.iterator]() {
      for (const [position, piece] of pieces.entries())
        yield { design, piece, parameters: parametersOf(position, merged) };
    },
  };
  const states = runtime.executor(rowsOf(pieces) * (pieces.length > 1 ? cost : 1)).map(pass, inputs);
  for await (const state of tracked(runtime, stage, pieces.length, states))
    merged = merged === undefined ? state : pass.merge(merged, state);
  return merged as State;
}

/** The data with more rows set aside as impossible. If they are most of it, the model is wrong and not the rows. */
export function withImpossible(data: Dataset, more: Impossible): Dataset {
  if (!more.first) return data;
  const { impossible: known = { rows: [], variables: [] }, blanks = [] } = data.unusable ?? {};
  const impossible = {
    rows: known.rows.concat(more.rows),
    variables: known.variables.concat(more.variables),
    first: known.first ?? more.first,
  };
  const count = new Set(impossible.rows).size;
  if (count > rowsOf(data.pieces) / 2) throw revivedError(more.first);
  return {
    ...withoutRows(data, more.rows),
    dropped: { ...data.dropped, impossibleValue: count },
    unusable: { impossible, blanks },
  };
}
