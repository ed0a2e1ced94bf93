import { hashBytes } from "../data/dictionary.js";
import type { Frame } from "../data/frame.js";
import { concatFrames, takeRows } from "../data/reshape.js";
import type { Dataset } from "../dataset/dataset.js";
import { LoadedPiece, type ClusterBatch } from "../dataset/loaded-piece.js";
import type { Task } from "../execution/executor.js";
import { rowsOf, storeFrames, type Piece } from "../execution/piece.js";
import { withScratch } from "../execution/scratch.js";
import { memoryStore } from "../execution/store.js";
import type { Design } from "../terms/design.js";
import { byValues } from "./row-status.js";

/** The audit learns its scales from about this many clusters, and at most about this many rows. */
const CLUSTERS = 5000;
const ROWS = 200_000;
/** A large cluster gives evenly spaced runs of this many rows, so that copies stay side by side. */
const RUN = 4;

/** A number in [0, 1) that depends on a cluster's key alone, or on the values of a row that is its own cluster. */
function lotsOf(loaded: LoadedPiece): (row: number) => number {
  const { cluster } = loaded.design;
  if (cluster !== undefined) {
    const { codes, offsets, bytes } = loaded.labels(cluster);
    return (row) => hashBytes(bytes, offsets[codes[row]], offsets[codes[row] + 1], 7) / 2 ** 31;
  }
  const values = new Float64Array(loaded.values.length);
  const bytes = new Uint8Array(values.buffer);
  return (row) => {
    for (let j = 0; j < values.length; j++) values[j] = loaded.values[j][row];
    return hashBytes(bytes, 0, bytes.length, 7) / 2 ** 31;
  };
}

function sampleOf(loaded: LoadedPiece, clusters: number): Frame {
  const [lotOf, compare, { starts }] = [lotsOf(loaded), byValues(loaded), loaded];
  const mostRuns = ROWS / Math.min(clusters, CLUSTERS) / RUN;
  const taken: number[] = [];
  for (let c = 0; c < loaded.clusters; c++) {
    if (clusters > CLUSTERS && lotOf(starts[c]) >= CLUSTERS / clusters) continue;
    const rows = new Int32Array(starts[c + 1] - starts[c]).map((_, i) => starts[c] + i);
    const every = Math.ceil(rows.length / RUN / mostRuns);
    if (every > 1) rows.sort(compare);
    rows.forEach((row, i) => Math.floor(i / RUN) % every === 0 && taken.push(row));
  }
  return takeRows(loaded.frame, Int32Array.from(taken));
}

export const sampleTask: Task<{ design: Design; piece: Piece; clusters: number }, Frame> = {
  name: "audit-sample",
  run({ design, piece, clusters }, { store }) {
    return withScratch((scratch) => sampleOf(new LoadedPiece(design, piece, store, scratch), clusters));
  },
};

/** Some clusters, in memory. Which ones does not depend on the order of the rows or on how they are split. */
export interface Sample {
  piece: Piece;
  /** Whether it is all the data. */
  isWhole: boolean;
}

export async function takeSample({ design, pieces, runtime }: Dataset, clusters: number): Promise<Sample> {
  const frames: Frame[] = [];
  const inputs = pieces.map((piece) => ({ design, piece, clusters }));
  for await (const frame of runtime.executor(rowsOf(pieces)).map(sampleTask, inputs)) frames.push(frame);
  const [piece] = storeFrames(memoryStore, [concatFrames(frames)]);
  return { piece, isWhole: piece.to === rowsOf(pieces) };
}

/** The whole sample as one batch. */
export function batchOf({ piece }: Sample, design: Design, withMatrix: boolean): ClusterBatch {
  const loaded = new LoadedPiece(design, piece, memoryStore);
  return loaded.batch(0, loaded.clusters, withMatrix);
}
