import { canonical, Dictionary } from "../data/dictionary.js";
import { entryText, FRAME_ROWS, numberColumn, type Frame, type TextColumn } from "../data/frame.js";
import { concatFrames, orderByCode, positionsWhere } from "../data/reshape.js";
import type { PortablePartition } from "../data/source.js";
import { textColumn } from "../data/text-builder.js";
import { plainError, UndueError, type PlainError } from "../errors.js";
import type { Task, TaskContext } from "../execution/executor.js";
import { storeFrames, type Piece } from "../execution/piece.js";
import type { Store } from "../execution/store.js";
import { evaluateNumbers } from "../formula/evaluate.js";
import { parseNumber } from "../formula/spelling.js";
import { beyondLimit, LIMITS } from "../limits.js";
import { countFrom } from "../numerics/simd/columns.js";
import { mergeMoments, NO_MOMENTS, type Moments } from "../terms/moments.js";
import { learnsLessons, type Plan } from "../terms/plan.js";
import { countRows, ReadRows, type Impossible, type Place } from "./variables.js";

/** The usable rows of one segment, in the store. */
export interface StagedRows {
  dropped: Record<string, number>;
  pieces: Piece[];
  /** One a variable. */
  moments: Moments[];
  /** In a check by segment, the first bad value, after which nothing more of the segment is kept. */
  failure?: PlainError;
  /** Rows that the model cannot use. As in R, terms such as scale(x) learn from them too. */
  spare?: Piece[];
  /** The rest is filled only if the plan keeps faults. */
  impossible: Impossible;
  /** The rows that lack a value: their numbers, their times, and which of the plan's requests they lack. */
  blanks: Piece[];
}

/** One partition, with row numbers that count from its start. Without `by` its one segment is named "". */
export interface Staged extends Place {
  rowsRead: number;
  /** Rows that reached no segment. */
  dropped: Record<string, number>;
  segments: Map<string, StagedRows>;
  /** The columns that held text other than numbers, in any row. */
  wordy: Set<string>;
  /** With a watermark: the rows that are not above it, and the highest value. */
  earlier: number;
  highest: number;
}

export const noRows = (plan: Plan): StagedRows => ({
  dropped: {},
  pieces: [],
  impossible: { rows: [], variables: [] },
  blanks: [],
  moments: plan.variables.map(() => NO_MOMENTS),
});

export function checkSegmentCount(plan: Plan, count: number): void {
  if (count > LIMITS.segments)
    throw beyondLimit(`--by ${plan.by} gives too many segments`, LIMITS.segments, "Use a coarser column.");
}

/** Turns the frames of one partition into staged frames: picks the rows, computes the variables, and stores them. */
export class Stager {
  private readonly staged: Staged;
  private waiting: Frame[] = [];
  private waitingRows = 0;
  private keys?: Dictionary;

  constructor(
    private readonly plan: Plan,
    private readonly store: Store,
    origin: string,
    rowsBefore: number,
  ) {
    this.staged = {
      origin,
      rowsBefore,
      rowsRead: 0,
      dropped: {},
      segments: new Map(),
      wordy: new Set(),
      earlier: 0,
      highest: -Infinity,
    };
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

    const computed: [StagedRows, Frame][] = [];
    for (const [name, read] of this.segmented(
      this.filtered(this.wanted(new ReadRows(plan, staged, { rows, columns: [...columns, numberColumn(numbers)] }))),
    )) {
      const segment = staged.segments.get(name) ?? noRows(plan);
      checkSegmentCount(plan, staged.segments.set(name, segment).size);
      if (segment.failure) continue;
      const keepBlanks = (blanks: Frame): void => void segment.blanks.push(...storeFrames(this.store, [blanks]));
      try {
        const usable = read.usable(segment.dropped, plan.keepsFaults ? keepBlanks : undefined);
        if (usable.rows < read.rows && learnsLessons(plan))
          (segment.spare ??= []).push(...storeFrames(this.store, [read.besides(usable)]));
        if (usable.rows === 0) continue;
        const { frame, moments } = usable.computed(plan.keepsFaults ? segment.impossible : undefined);
        segment.moments = segment.moments.map((earlier, i) => mergeMoments(earlier, moments[i]));
        computed.push([segment, frame]);
      } catch (error) {
        if (plan.by === undefined || !(error instanceof UndueError)) throw error;
        segment.failure = plainError(error);
      }
    }
    if (computed.length > 0)
      storeFrames(
        this.store,
        computed.map(([, frame]) => frame),
      ).forEach((piece, i) => computed[i][0].pieces.push(piece));
  }

  /** The rows that a check with a state asks for. */
  private wanted(read: ReadRows): ReadRows {
    const {
      plan: { watermark, clusters },
      staged,
    } = this;
    if (clusters) {
      const labels = read.labels(clusters.grouping);
      const wanted = (this.keys ??= new Dictionary().add(textColumn(clusters.keys)));
      const isWanted = new Uint8Array(labels.offsets.length - 1).map((_, code) => Number(wanted.has(labels, code)));
      return read.take(positionsWhere(read.rows, (row) => isWanted[labels.codes[row]] === 1));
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

  private *segmented(read: ReadRows): Iterable<[string, ReadRows]> {
    if (this.plan.by === undefined) {
      yield ["", read];
      return;
    }
    const labels = canonical(read.column(this.plan.by, "label") as TextColumn);
    const count = labels.offsets.length;
    const { order, starts } = orderByCode(
      labels.codes.map((code) => code + 1),
      count,
    );
    for (let code = 0; code < count; code++) {
      const [name, rows] = [
        code === 0 ? "" : entryText(labels, code - 1),
        order.subarray(starts[code], starts[code + 1]),
      ];
      if (name === "") countRows(this.staged.dropped, "missingSegment", rows.length);
      else yield [name, read.take(rows)];
    }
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
