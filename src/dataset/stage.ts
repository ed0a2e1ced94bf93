import { Dictionary } from "../data/dictionary.js";
import { entryText, FRAME_ROWS, numberColumn, type Frame } from "../data/frame.js";
import { concatFrames, positionsWhere } from "../data/reshape.js";
import type { PortablePartition } from "../data/source.js";
import { textColumn } from "../data/text-builder.js";
import type { Task, TaskContext } from "../execution/executor.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { evaluateNumbers } from "../formula/evaluate.js";
import { parseNumber } from "../formula/spelling.js";
import { countFrom } from "../numerics/simd/columns.js";
import { type Plan } from "../terms/plan.js";
import { SegmentBuckets } from "./segments.js";
import { noRows, stageRows, type StagedRows } from "./staged-rows.js";
import { countRows, ReadRows } from "./variables.js";

/** Where rows come from. Their numbers count on from `rowsBefore`. */
interface Place {
  origin: string;
  rowsBefore: number;
}

/** One partition, with row numbers that count from its start. */
export interface Staged extends Place, StagedRows {
  rowsRead: number;
  /** In a check by segment, the rows wait here as they were read, and there are no `pieces`. */
  buckets: Piece[][];
  /** The columns that held text other than numbers, in any row. */
  wordy: Set<string>;
  /** With a watermark: the rows that are not above it, and the highest value. */
  earlier: number;
  highest: number;
}

/** A partition from which no rows have been taken. */
export const nothingStaged = (plan: Plan, { origin, rowsBefore }: Place, rowsRead = 0): Staged => ({
  ...noRows(plan),
  origin,
  rowsBefore,
  rowsRead,
  buckets: [],
  wordy: new Set(),
  earlier: 0,
  highest: -Infinity,
});

/** Turns the frames of one partition into staged frames: picks the rows, computes the variables, and stores them. */
export class Stager {
  private readonly staged: Staged;
  private waiting: Frame[] = [];
  private waitingRows = 0;
  private keys?: Dictionary;
  private readonly buckets?: SegmentBuckets;

  constructor(
    private readonly plan: Plan,
    private readonly store: Store,
    origin: string,
    rowsBefore: number,
  ) {
    this.buckets = plan.by === undefined ? undefined : new SegmentBuckets(plan, store);
    this.staged = { ...nothingStaged(plan, { origin, rowsBefore }), buckets: this.buckets?.pieces ?? [] };
  }

  push(frame: Frame): void {
    if (frame.rows === 0) return;
    this.waiting.push(frame);
    this.waitingRows += frame.rows;
    if (this.waitingRows >= FRAME_ROWS / 2 || this.waiting.length >= 1024) this.flush();
  }

  finish(): Staged {
    if (this.waitingRows > 0) this.flush();
    return this.staged;
  }

  private flush(): void {
    const { plan, staged } = this;
    const { rows, columns } = concatFrames(this.waiting);
    [this.waiting, this.waitingRows] = [[], 0];
    const numbers = countFrom(staged.rowsRead + 1, rows);
    staged.rowsRead += rows;
    plan.requests.forEach(({ name, as }, i) => {
      const column = columns[i];
      if (
        as === "value" &&
        column.kind === "text" &&
        !staged.wordy.has(name) &&
        column.codes.some((code) => code >= 0 && Number.isNaN(parseNumber(entryText(column, code))))
      )
        staged.wordy.add(name);
    });

    const origins = [{ name: staged.origin, rowBase: -staged.rowsBefore }];
    const read = this.filtered(
      this.wanted(new ReadRows(plan, origins, { rows, columns: [...columns, numberColumn(numbers)] })),
    );
    if (this.buckets) return countRows(staged.dropped, "missingSegment", this.buckets.add(read));
    const frame = stageRows(plan, read, staged, this.store);
    if (frame) staged.pieces.push(...storeFrames(this.store, [frame]));
  }

  /** The rows that a check with a state asks for. */
  private wanted(read: ReadRows): ReadRows {
    const {
      plan: { watermark, clusters },
      staged,
    } = this;
    if (clusters) {
      this.keys ??= new Dictionary().add(textColumn(clusters.keys));
      return read.take(this.keys.rowsIn(read.labels(clusters.grouping)));
    }
    if (!watermark) return read;
    const { column: name, after } = watermark;
    const values = evaluateNumbers({ kind: "name", name }, read);
    const kept = positionsWhere(read.rows, (row) => after === null || values[row] > after);
    for (const row of kept) if (values[row] > staged.highest) staged.highest = values[row];
    staged.earlier += read.rows - kept.length;
    return read.take(kept);
  }

  /** As in SQL, a row whose condition is unknown is left out. */
  private filtered(read: ReadRows): ReadRows {
    if (!this.plan.where) return read;
    const truth = evaluateNumbers(this.plan.where, read);
    const kept = positionsWhere(read.rows, (row) => Boolean(truth[row]));
    countRows(this.staged.dropped, "filtered", read.rows - kept.length);
    return read.take(kept);
  }
}

export async function stageFrames(
  plan: Plan,
  place: Place,
  frames: AsyncIterable<Frame>,
  context: TaskContext,
): Promise<Staged> {
  const stager = new Stager(plan, context.store, place.origin, place.rowsBefore);
  for await (const frame of frames) {
    await context.pause();
    stager.push(frame);
  }
  return stager.finish();
}

export const stageTask: Task<{ plan: Plan; partition: PortablePartition }, Staged> = {
  name: "stage",
  run: ({ plan, partition }, context) => stageFrames(plan, partition, context.read(partition, plan.requests), context),
};
