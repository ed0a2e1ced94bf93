import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { isObservable, type Observable } from "rxjs";
import type { Source } from "../../connectors/index.js";
import { asUndueError, messageOf, UndueError } from "../../src/errors.js";
import { cancelled } from "../../src/execution/index.js";
import { isArrowBatch, isSource, type Pullable, type Rows, type SourceContext } from "../../src/host.js";
import { pull } from "../../src/index.js";

/** One value of an input stream. */
export type Item = Rows | Source;

const ROWS_A_BLOCK = 8192;

/** A stretch of the recording's file: row objects as V8 serialises them, or a batch as Arrow IPC. */
interface Block {
  kind: "rows" | "arrow";
  bytes: number;
}

/** A copy of a row, since a stream may reuse its object. Methods are not data, and cannot be serialised. */
function copyOf(row: object): object {
  if (typeof row !== "object" || row === null) return row;
  const cells: [string, unknown][] = [];
  for (const name in row) cells.push([name, (row as Record<string, unknown>)[name]]);
  return Object.fromEntries(cells.filter(([, cell]) => typeof cell !== "function"));
}

function drain(stream: Observable<Item>, each: (item: Item) => void, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) return reject(cancelled());
    const next = (item: Item): void => {
      try {
        each(item);
      } catch (error) {
        reject(asUndueError(error));
      }
    };
    const subscription = stream.subscribe({ next, error: reject, complete: resolve });
    signal.addEventListener("abort", () => (subscription.unsubscribe(), reject(cancelled())), { once: true });
  });
}

/**
 * Keeps a stream in a temporary file, with all its columns, and gives a function that plays it again.
 * Writes are synchronous, which holds back even an observable that knows no backpressure.
 */
export async function record(
  stream: Observable<Item> | Pullable<Item>,
  context: SourceContext,
): Promise<() => AsyncIterable<Item>> {
  const { Table, tableFromIPC, tableToIPC } = await import("apache-arrow");
  const path = join(context.temporaryFolder(), `stream-${randomUUID()}`);
  const parts: (Block | Source)[] = [];
  const waiting: object[] = [];

  function write(kind: Block["kind"], encode: () => Uint8Array): void {
    try {
      const bytes = encode();
      appendFileSync(path, bytes, { mode: 0o600 });
      parts.push({ kind, bytes: bytes.length });
    } catch (cause) {
      const message = `the input could not be kept in a temporary file (${messageOf(cause)}). Check the room in TMPDIR, or give a formula.`;
      throw new UndueError("RUN_FAILED", message, {}, { cause });
    }
  }
  function flush(): void {
    if (waiting.length > 0) write("rows", () => serialize(waiting.splice(0)));
  }
  function add(item: Item): void {
    if (Array.isArray(item)) return (item as Item[]).forEach(add);
    if (isSource(item)) {
      flush();
      parts.push(item);
    } else if (isArrowBatch(item)) {
      flush();
      write("arrow", () => tableToIPC("batches" in item ? item : new Table(item)));
    } else if (waiting.push(copyOf(item)) === ROWS_A_BLOCK) flush();
  }

  appendFileSync(path, "", { mode: 0o600 });
  await drain(isObservable(stream) ? stream : pull(stream), add, context.signal);
  flush();
  return async function* play() {
    const file = await open(path);
    try {
      for (const part of parts) {
        if (part.kind === "source") yield part;
        else {
          const { buffer } = await file.read(Buffer.alloc(part.bytes));
          yield part.kind === "rows" ? (deserialize(buffer) as object[]) : tableFromIPC(buffer);
        }
      }
    } finally {
      await file.close();
    }
  };
}
