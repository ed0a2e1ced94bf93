// A frame of the input may hold a few rows each of thousands of segments. So rows first go to a few buckets, by the hash
// of their segment. Each bucket is then split, and a segment's rows come out in a few pieces however they were scattered.
import { Dictionary, canonical, hashBytes } from "../data/dictionary.js";
import { FRAME_ROWS, entryText, type Frame, type TextColumn } from "../data/frame.js";
import { orderByCode, positionsWhere, splitRows } from "../data/reshape.js";
import { UndueError, plainError } from "../errors.js";
import { inlineExecutor, type Task } from "../execution/executor.js";
import { loadJoined, packed, rowsOf, storeFrames, type Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import { memoryStore, type Store } from "../execution/store.js";
import { parseNumber } from "../formula/spelling.js";
import { LIMITS, beyondLimit } from "../limits.js";
import type { Plan } from "../terms/plan.js";
import type { Origin } from "./origins.js";
import { appendRows, noRows, stageRows, type StagedRows } from "./staged-rows.js";
import { ReadRows } from "./variables.js";

const BUCKETS = 32;

function checkSegmentCount(plan: Plan, count: number): void {
  if (count > LIMITS.segments)
    throw beyondLimit(`--by ${plan.by} gives too many segments`, LIMITS.segments, "Use a coarser column.");
}

const labelsOf = (plan: Plan, read: ReadRows): TextColumn =>
  canonical(read.column(plan.by ?? "", "label") as TextColumn);

/** Stores the rows of one partition, as they were read, in buckets. */
export class SegmentBuckets {
  readonly pieces = Array.from({ length: BUCKETS }, (): Piece[] => []);
  private readonly names = new Dictionary();

  constructor(
    private readonly plan: Plan,
    private readonly store: Store,
  ) {}

  /** Returns the number of rows that have no segment. */
  add(read: ReadRows): number {
    const labels = labelsOf(this.plan, read);
    const { codes, offsets, bytes } = labels;
    // Those rows go to one more bucket, which is not stored.
    const buckets = new Int32Array(offsets.length).fill(BUCKETS);
    for (let code = 0; code + 1 < offsets.length; code++) {
      if (offsets[code] === offsets[code + 1]) continue;
      this.names.entry(labels, code);
      buckets[code + 1] = hashBytes(bytes, offsets[code], offsets[code + 1]) % BUCKETS;
    }
    checkSegmentCount(this.plan, this.names.size);
    const ofRows = new Int32Array(codes.length);
    for (let row = 0; row < codes.length; row++) ofRows[row] = buckets[codes[row] + 1];
    const { order, starts } = orderByCode(ofRows, BUCKETS + 1);
    const frames = splitRows(read.asFrame(), order, starts.subarray(0, -1));
    const filled = positionsWhere(BUCKETS, (bucket) => frames[bucket].rows > 0);
    const stored =
      filled.length > 0
        ? storeFrames(
            this.store,
            Array.from(filled, (bucket) => frames[bucket]),
          )
        : [];
    stored.forEach((piece, i) => this.pieces[filled[i]].push(piece));
    return read.rows - starts[BUCKETS];
  }
}

/** Splits some pieces of one bucket by segment, and stages each segment's rows. */
export const segmentTask: Task<{ plan: Plan; pieces: Piece[]; origins: Origin[] }, Map<string, StagedRows>> = {
  name: "segments",
  run({ plan, pieces, origins }, { store }) {
    const read = ReadRows.fromFrame(plan, origins, loadJoined(store, pieces));
    const labels = labelsOf(plan, read);
    const { order, starts } = orderByCode(labels.codes, labels.offsets.length - 1);
    const segments = new Map<string, StagedRows>();
    const [owners, frames]: [StagedRows[], Frame[]] = [[], []];
    for (let code = 0; code + 1 < starts.length; code++) {
      const segment = noRows(plan);
      segments.set(entryText(labels, code), segment);
      try {
        const frame = stageRows(plan, read.take(order.subarray(starts[code], starts[code + 1])), segment, store);
        if (!frame) continue;
        owners.push(segment);
        frames.push(frame);
      } catch (error) {
        if (!(error instanceof UndueError) || error.exitCode !== 2) throw error;
        segment.failure = plainError(error);
      }
    }
    if (frames.length > 0) storeFrames(store, frames).forEach((piece, i) => owners[i].pieces.push(piece));
    return segments;
  },
};

/** Consecutive pieces for one task. Those whose columns differ in type stay apart, since joining would respell values. */
function packsOf(bucket: Piece[]): Piece[][] {
  const alike: Piece[][] = [];
  bucket.forEach((piece, i) => {
    if (i === 0 || piece.types.join() !== bucket[i - 1].types.join()) alike.push([]);
    alike[alike.length - 1].push(piece);
  });
  return alike.flatMap((pieces) => packed(pieces, 2 * FRAME_ROWS));
}

/** The segments in order of their names, with numbers by value. */
export async function stageSegments(
  plan: Plan,
  { buckets, origins }: { buckets: Piece[][]; origins: Origin[] },
  runtime: Runtime,
): Promise<[string, StagedRows][]> {
  const inputs = buckets.flatMap(packsOf).map((pieces) => ({ plan, pieces, origins }));
  const outputs = runtime.executor(rowsOf(buckets.flat())).map(segmentTask, inputs);
  const segments = new Map<string, StagedRows>();
  for await (const found of tracked(runtime, "grouping", inputs.length, outputs))
    for (const [name, rows] of found) {
      const earlier = segments.get(name);
      if (earlier) appendRows(earlier, rows, 0);
      else checkSegmentCount(plan, segments.set(name, rows).size);
    }
  runtime.store.release(buckets.splice(0).flatMap((pieces) => pieces.map(({ ref }) => ref)));
  const byNumber = [...segments.keys()].every((name) => !Number.isNaN(parseNumber(name)));
  return [...segments].sort(([a], [b]) => (byNumber && Number(a) - Number(b)) || (a < b ? -1 : 1));
}

/**
 * The runtime to check a segment in. A small one stays on this thread, and what its passes store stays in plain memory.
 * So its many small arrays neither use up the store's budget nor become files, and are gone once it is done.
 */
export function segmentRuntime({ pieces }: StagedRows, runtime: Runtime): Runtime {
  if (rowsOf(pieces) > FRAME_ROWS) return runtime;
  const store: Store = { ...runtime.store, put: (groups) => memoryStore.put(groups) };
  const inline = inlineExecutor({ ...runtime, store });
  return { ...runtime, store, executor: (work) => (work > FRAME_ROWS ? runtime.executor(work) : inline) };
}
