import { fold, type Rowset } from "../../dataset/dataset.js";
import type { ClusterBatch } from "../../dataset/loaded-piece.js";
import { definePass, type Fold } from "../../dataset/pass.js";
import { familyOf } from "../../families/registry.js";
import { grown, room } from "../../numerics/buffers.js";
import type { Design } from "../../terms/design.js";
import { Outcomes, type OutcomeSpec } from "../generalised/outcome.js";
import { blocksOf, LevelColumns, type Block } from "./columns.js";

/** What a level's rows have shown, as bits. A level is of use once it has them all. */
const [ONE_ROW, SEVERAL_ROWS, ABOVE_LEAST, BELOW_MOST, USEFUL] = [1, 2, 4, 8, 15];

const joinedMarks = (a: number, b: number): number => a | b | (a & b & ONE_ROW ? SEVERAL_ROWS : 0);

interface Pruning {
  /** The marks of the shared levels, over the rows that stay. */
  marks: Uint8Array;
  /** For each piece, the numbers of the rows that go. */
  rows: number[][];
  kept: number;
  singleton: number;
  constantOutcome: number;
}

interface PruneRequest {
  spec: OutcomeSpec;
  /** What the last round found. */
  marks?: Uint8Array;
}

class PruneFold implements Fold<Pruning> {
  readonly ignoresMatrix = true;
  private readonly levels: LevelColumns;
  private readonly outcomes: Outcomes;
  private own: Uint8Array = new Uint8Array(0);
  private verdicts: Uint8Array = new Uint8Array(0);
  private local: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly request: PruneRequest,
    design: Design,
  ) {
    this.levels = new LevelColumns(design);
    this.outcomes = new Outcomes(request.spec.isRate);
  }

  empty(): Pruning {
    return { marks: new Uint8Array(this.levels.size), rows: [[]], kept: 0, singleton: 0, constantOutcome: 0 };
  }

  add(state: Pruning, batch: ClusterBatch): void {
    const { levels } = this;
    const { rows } = batch;
    const { spec, marks } = this.request;
    const { isDiscrete, hasTrials } = familyOf(spec);
    const { y } = this.outcomes.load(batch);
    const own = (this.own = room(this.own, rows));
    const verdicts = (this.verdicts = room(this.verdicts, rows)).fill(USEFUL, 0, rows);
    for (let row = 0; row < rows; row++)
      own[row] =
        ONE_ROW | (isDiscrete && y[row] === 0 ? 0 : ABOVE_LEAST) | (hasTrials && y[row] === 1 ? 0 : BELOW_MOST);
    const isFixed = ({ term }: Block): boolean => !term.isRandom;
    for (const block of levels.local.filter(isFixed)) this.judgeLocal(levels.levelsOf(block, batch));
    const shared = levels.shared.filter(isFixed).map((block) => [block.start, levels.levelsOf(block, batch)] as const);
    for (const [start, codes] of shared)
      for (let row = 0; marks && row < rows; row++) verdicts[row] &= marks[start + codes[row]];
    for (const [start, codes] of shared)
      for (let row = 0; row < rows; row++)
        if (verdicts[row] === USEFUL)
          state.marks[start + codes[row]] = joinedMarks(state.marks[start + codes[row]], own[row]);
    for (let row = 0; row < rows; row++) {
      if (verdicts[row] === USEFUL) {
        state.kept++;
        continue;
      }
      state.rows[0].push(batch.loaded.rowNumbers[batch.firstRow + row]);
      state[verdicts[row] & SEVERAL_ROWS ? "constantOutcome" : "singleton"]++;
    }
  }

  /** A local level lies in one cluster, so its batch holds all its rows. */
  private judgeLocal(codes: Int32Array): void {
    const { own, verdicts } = this;
    let largest = 0;
    for (let row = 0; row < codes.length; row++) largest = Math.max(largest, codes[row]);
    const marks = (this.local = grown(this.local, largest + 1));
    for (let row = 0; row < codes.length; row++) marks[codes[row]] = 0;
    for (let row = 0; row < codes.length; row++) marks[codes[row]] = joinedMarks(marks[codes[row]], own[row]);
    for (let row = 0; row < codes.length; row++) verdicts[row] &= marks[codes[row]];
  }
}

export const prunePass = definePass<PruneRequest, Pruning>(
  "sparse-prune",
  (request, design) => new PruneFold(request, design),
  (a, b) => ({
    marks: a.marks.map((mark, j) => joinedMarks(mark, b.marks[j])),
    rows: a.rows.concat(b.rows),
    kept: a.kept + b.kept,
    singleton: a.singleton + b.singleton,
    constantOutcome: a.constantOutcome + b.constantOutcome,
  }),
);

/**
 * Drops the rows of each absorbed level that has one row, or whose outcomes are all at one end of their range: its
 * effect fits them exactly, so they say nothing of the slopes. That can leave other such levels, so it repeats.
 */
export async function pruned<Data extends Rowset>(
  original: Data,
  spec: OutcomeSpec,
): Promise<{ data: Data; kept: number; singleton: number; constantOutcome: number }> {
  const result = { data: original, kept: 0, singleton: 0, constantOutcome: 0 };
  const hasLocal = blocksOf(original.design).some(({ term }) => !term.isRandom && term.sharedLevels === 0);
  const gone = original.pieces.map((): number[] => []);
  for (let marks: Uint8Array | undefined; ;) {
    const found: Pruning = await fold(result.data, prunePass, { spec, marks });
    found.rows.forEach((rows, i) => (gone[i] = gone[i].concat(rows)));
    const pieces = original.pieces.map((piece, i) =>
      gone[i].length > 0 ? { ...piece, without: [...(piece.without ?? []), Float64Array.from(gone[i]).sort()] } : piece,
    );
    result.data = { ...original, pieces };
    result.kept = found.kept;
    result.singleton += found.singleton;
    result.constantOutcome += found.constantOutcome;
    marks = found.marks;
    const mayLeaveMore = hasLocal && found.singleton + found.constantOutcome > 0;
    if (!mayLeaveMore && marks.every((mark) => mark === 0 || mark === USEFUL)) return result;
  }
}
