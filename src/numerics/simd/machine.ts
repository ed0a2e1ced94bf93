/**
 * The WebAssembly instance, and the memory in which its kernels work. A call copies its arrays in and out, a run of
 * rows at a time, and leaves no state behind. Besides being faster, a kernel needs no warming up on each thread.
 */
import { UndueError } from "../../errors.js";
import { KERNELS } from "./compiled.js";

type Kernel =
  | "sparseGram"
  | "denseGram"
  | "sparseTransform"
  | "denseTransform"
  | "interleave"
  | "predict"
  | "widen"
  | "scatter"
  | "residuals"
  | "shrink"
  | "residualise"
  | "scores"
  | "hatSquares"
  | "logit"
  | "enumerate"
  | "describe"
  | "compress"
  | "ranges"
  | "fields"
  | "count"
  | "spell"
  | "changes";

declare const WebAssembly: {
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer; grow(pages: number): number };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Record<Kernel, (...args: number[]) => number> };
};

function decoded(base64: string): Uint8Array {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** V8 reserves 10 GB of addresses for each memory, unless it is told to check bounds. The command tells it by itself. */
function memoryOf(pages: number): InstanceType<typeof WebAssembly.Memory> {
  try {
    return new WebAssembly.Memory({ initial: pages });
  } catch (cause) {
    const remedy = "Raise ulimit -v, or start Node 20.15 or later with --disable-wasm-trap-handler.";
    throw new UndueError("RUN_FAILED", `there is too little address space for WebAssembly. ${remedy}`, {}, { cause });
  }
}

// Growing detaches a buffer, which slows every typed array of the thread from then on. So there is room for most models.
const memory = memoryOf(64);
export const kernels = new WebAssembly.Instance(new WebAssembly.Module(decoded(KERNELS)), { env: { memory } }).exports;
export let doubles = new Float64Array(memory.buffer);
export let integers = new Int32Array(memory.buffer);
let top = 0;

/** A run of rows has about this many values, and stays in the processor's cache. */
export const RUN = 16_384;
/** A kernel may read or write just past an array. */
const SLACK = 8;

/** The rows in a run. Four divides it. */
export const runOf = (width: number): number => 4 * Math.max(16, Math.ceil(RUN / width / 4));

/** Frees all that was reserved. */
export function clear(): void {
  top = 0;
}

/** The address of room for this many doubles. */
export function reserve(count: number): number {
  const address = 8 * top;
  top += 2 * Math.ceil(count / 2) + SLACK;
  if (top > doubles.length) {
    memory.grow(Math.ceil((top - doubles.length) / 8192));
    doubles = new Float64Array(memory.buffer);
    integers = new Int32Array(memory.buffer);
  }
  return address;
}

export function copyIn(address: number, source: Float64Array, from: number, count: number): number {
  doubles.set(source.subarray(from, from + count), address >>> 3);
  return address;
}

export function copyIntegersIn(address: number, source: Int32Array, from: number, count: number): number {
  integers.set(source.subarray(from, from + count), address >>> 2);
  return address;
}

/** As `copyIn`; without a source, ones. */
export function copyOrOnes(
  address: number,
  source: Float64Array | null | undefined,
  from: number,
  count: number,
): number {
  if (source) return copyIn(address, source, from, count);
  doubles.fill(1, address >>> 3, (address >>> 3) + count);
  return address;
}

export function copyOut(address: number, target: Float64Array, at: number, count: number): void {
  target.set(doubles.subarray(address >>> 3, (address >>> 3) + count), at);
}
