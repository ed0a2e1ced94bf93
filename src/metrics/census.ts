import { Dictionary } from "../data/dictionary.js";
import type { TextColumn } from "../data/frame.js";
import type { Task } from "../execution/executor.js";
import { loadPiece, rowsOf, type Piece } from "../execution/piece.js";
import { tracked, type Runtime } from "../execution/runtime.js";
import type { TimeCensus } from "../time/choose-binning.js";
import { rowsIn, type TableRows } from "./table-rows.js";

/** How a column's values are spread over the powers of two. It merges, and is all that its scale depends on. */
interface Sizes {
  /** By the exponent of the size, from the least that a double has. The first counts zeros. */
  exponents: Float64Array;
  negative: number;
  isWhole: boolean;
}

interface Census {
  times: Map<number, number>;
  isDated: boolean;
  keys: TextColumn;
  sizes: Sizes[];
}

/** The latest times are enough to show their step. */
const MOST_TIMES = 50_000;
const EXPONENTS = 2048;

function sizesOf(values: Float64Array): Sizes {
  const sizes = { exponents: new Float64Array(EXPONENTS), negative: 0, isWhole: true };
  const words = new Uint32Array(values.buffer, values.byteOffset, 2 * values.length);
  for (let i = 0; i < values.length; i++) {
    if (values[i] !== values[i]) continue;
    sizes.exponents[(words[2 * i + 1] >>> 20) & (EXPONENTS - 1)]++;
    if (values[i] < 0) sizes.negative++;
    sizes.isWhole &&= Number.isInteger(values[i]);
  }
  return sizes;
}

function latest(times: Map<number, number>, slack: number): Map<number, number> {
  if (times.size <= slack * MOST_TIMES) return times;
  return new Map(
    Array.from(Float64Array.from(times.keys()).sort().subarray(-MOST_TIMES), (time) => [time, times.get(time)!]),
  );
}

export const censusTask: Task<Piece, Census> = {
  name: "table-census",
  run(piece, { store }) {
    const { times, keys, values } = rowsIn(loadPiece(store, piece));
    const counts = new Map<number, number>();
    for (const time of times.values) if (Number.isFinite(time)) counts.set(time, (counts.get(time) ?? 0) + 1);
    const codes = Int32Array.from(new Set(keys.codes));
    const own = { ...keys, codes, offsets: keys.offsets.slice(), bytes: keys.bytes.slice() };
    return { times: counts, isDated: times.type === "time", keys: own, sizes: values.map(sizesOf) };
  },
};

/** How the rows of one cell are averaged: as asinh(value / floor). */
export interface Pooling {
  floor: number;
  /** Whether the floor is low enough to make that a logarithm. Otherwise it only reins in wild values. */
  isLog: boolean;
  isWhole: boolean;
}

/** Amounts are averaged as logarithms, so that one large order moves little. Signed values and small counts are not. */
function poolingOf({ exponents, negative, isWhole }: Sizes): Pooling {
  const total = exponents.reduce((sum, count) => sum + count, 0);
  const sizeAt = (share: number): number => {
    let below = 0;
    const exponent = exponents.findIndex((count) => (below += count) >= share * total);
    return exponent <= 0 ? 0 : 2 ** (exponent - 1023);
  };
  const isLog = negative < 0.01 * total && sizeAt(0.1) > 0 && (!isWhole || sizeAt(0.5) >= 8);
  return { floor: isLog ? sizeAt(0.1) / 16 : 8 * (sizeAt(0.5) || sizeAt(0.99) || 1), isLog, isWhole };
}

/** Looks over all the rows, for what their periods and their cells' scales are chosen from. */
export async function takeCensus(
  { pieces, clusters }: TableRows,
  runtime: Runtime,
): Promise<TimeCensus & { poolings: Pooling[] }> {
  const keys = new Dictionary();
  let [times, isDated, sizes] = [new Map<number, number>(), false, [] as Sizes[]];
  const parts = runtime.executor(rowsOf(pieces)).map(censusTask, pieces);
  for await (const part of tracked(runtime, "grouping", pieces.length, parts)) {
    keys.add(part.keys);
    for (const [time, rows] of part.times) times.set(time, (times.get(time) ?? 0) + rows);
    [times, isDated] = [latest(times, 4), isDated || part.isDated];
    sizes = part.sizes.map(({ exponents, negative, isWhole }, column) => ({
      exponents: exponents.map((count, i) => count + (sizes[column]?.exponents[i] ?? 0)),
      negative: negative + (sizes[column]?.negative ?? 0),
      isWhole: isWhole && (sizes[column]?.isWhole ?? true),
    }));
  }
  const sorted = Float64Array.from(latest(times, 1).keys()).sort();
  const rows = sorted.map((time) => times.get(time)!);
  return { times: sorted, rows, isDated, series: clusters ?? Math.max(1, keys.size), poolings: sizes.map(poolingOf) };
}
