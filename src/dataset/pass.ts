import type { Task } from "../execution/executor.js";
import type { Piece } from "../execution/piece.js";
import { withScratch } from "../execution/scratch.js";
import type { Store } from "../execution/store.js";
import type { Design } from "../terms/design.js";
import { LoadedPiece, type ClusterBatch } from "./loaded-piece.js";

/** A fold over one piece's clusters. It may hold scratch space. Its state is plain data, and copies what it keeps of a batch. */
export interface Fold<State> {
  /** Set by a fold that never reads `x`, which is then not built. */
  ignoresMatrix?: boolean;
  empty(): State;
  add(state: State, batch: ClusterBatch): void;
  /** Runs after the last batch, for a fold that leaves something in the store. */
  seal?(state: State, store: Store): void;
}

export interface PassInput<Parameters> {
  design: Design;
  piece: Piece;
  parameters: Parameters;
}

/** A fold over all clusters. `merge` is associative, may change and return its first argument, and is called in piece order. */
export interface Pass<Parameters, State> extends Task<PassInput<Parameters>, State> {
  merge(first: State, second: State): State;
}

export function definePass<Parameters, State>(
  name: string,
  open: (parameters: Parameters, design: Design) => Fold<State>,
  merge: (first: State, second: State) => State,
): Pass<Parameters, State> {
  return {
    name,
    merge,
    run: ({ design, piece, parameters }, context) =>
      withScratch(async (scratch) => {
        const fold = open(parameters, design);
        const state = fold.empty();
        for (const batch of new LoadedPiece(design, piece, context.store, scratch).batches(!fold.ignoresMatrix)) {
          fold.add(state, batch);
          await context.pause();
        }
        fold.seal?.(state, context.store);
        return state;
      }),
  };
}
