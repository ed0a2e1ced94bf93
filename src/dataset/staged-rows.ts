import type { Frame } from "../data/frame.js";
import type { PlainError } from "../errors.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { mergeMoments, NO_MOMENTS, type Moments } from "../terms/moments.js";
import { learnsLessons, type Plan } from "../terms/plan.js";
import { countRows, type Impossible, type ReadRows } from "./variables.js";

/** The usable rows of the input or of one segment, in the store. */
export interface StagedRows {
  dropped: Record<string, number>;
  pieces: Piece[];
  /** One a variable. */
  moments: Moments[];
  /** In a check by segment, the first bad value. Such a segment is not checked. */
  failure?: PlainError;
  /** Rows that the model cannot use. As in R, terms such as scale(x) learn from them too. */
  spare?: Piece[];
  /** The rest is filled only if the plan keeps faults. */
  impossible: Impossible;
  /** The rows that lack a value: their numbers, their times, which of the plan's requests they lack, and what they have. */
  blanks: Piece[];
}

export const noRows = (plan: Plan): StagedRows => ({
  dropped: {},
  pieces: [],
  impossible: { rows: [], variables: [] },
  blanks: [],
  moments: plan.variables.map(() => NO_MOMENTS),
});

/** Notes in `into` all that is to be kept of some rows, but for the frame of the usable ones, which it returns. */
export function stageRows(plan: Plan, read: ReadRows, into: StagedRows, store: Store): Frame | undefined {
  const keepBlanks = (blanks: Frame): void => void into.blanks.push(...storeFrames(store, [blanks]));
  const usable = read.usable(into.dropped, plan.keepsFaults ? keepBlanks : undefined);
  if (usable.rows < read.rows && learnsLessons(plan))
    (into.spare ??= []).push(...storeFrames(store, [read.besides(usable)]));
  if (usable.rows === 0) return undefined;
  const { frame, moments } = usable.computed(plan.keepsFaults ? into.impossible : undefined);
  into.moments = into.moments.map((earlier, i) => mergeMoments(earlier, moments[i]));
  return frame;
}

/** Adds later rows, whose numbers count on from `rowBase`. */
export function appendRows(all: StagedRows, more: StagedRows, rowBase: number): void {
  for (const piece of more.pieces) all.pieces.push({ ...piece, rowBase });
  for (const piece of more.spare ?? []) (all.spare ??= []).push({ ...piece, rowBase });
  for (const piece of more.blanks) all.blanks.push({ ...piece, rowBase });
  more.impossible.rows.forEach((row, i) => {
    all.impossible.rows.push(row + rowBase);
    all.impossible.variables.push(more.impossible.variables[i]);
  });
  all.impossible.first ??= more.impossible.first;
  for (const [reason, rows] of Object.entries(more.dropped)) countRows(all.dropped, reason, rows);
  all.moments = all.moments.map((moments, i) => mergeMoments(moments, more.moments[i]));
  all.failure ??= more.failure;
}
