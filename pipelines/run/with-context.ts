import type { SourceContext } from "../../src/host.js";
import { localRuntime } from "../runtime/local-runtime.js";

/** Lends what a source needs to be looked at outside a check. Its temporary files and connections end with `work`. */
export async function withContext<T>(signal: AbortSignal, work: (context: SourceContext) => Promise<T>): Promise<T> {
  const done = new AbortController();
  const stop = (): void => done.abort();
  signal.throwIfAborted();
  signal.addEventListener("abort", stop);
  const runtime = localRuntime({ threads: 1 })(done.signal);
  try {
    return await work({ signal: done.signal, temporaryFolder: () => runtime.temporaryFolder(), warn: () => undefined });
  } finally {
    signal.removeEventListener("abort", stop);
    stop();
    await runtime.dispose();
  }
}
