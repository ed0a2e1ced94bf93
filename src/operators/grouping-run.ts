import type { Subscriber } from "rxjs";
import type { SourceContext } from "../data/source.js";
import type { Dataset } from "../dataset/dataset.js";
import { memoryRuntime, type Runtime, type RuntimeFactory } from "../execution/runtime.js";
import { Clusters } from "./handles.js";
import { emit } from "./pacing.js";
import { downstreamLifetime } from "./row-lifetime.js";
import type { Segment } from "./segments.js";

/** The resources behind one subscription's grouped rows. They last until no operator downstream needs the rows. */
export class GroupingRun {
  readonly runtime: Runtime;
  readonly context: SourceContext;
  readonly warnings: string[] = [];
  private readonly abort = new AbortController();
  private readonly lifetime = downstreamLifetime();
  private hasEmitted = false;

  constructor(
    { runtime: makeRuntime = memoryRuntime }: { runtime?: RuntimeFactory },
    private readonly subscriber: Subscriber<Clusters>,
  ) {
    const runtime = (this.runtime = makeRuntime(this.abort.signal));
    this.context = {
      signal: this.abort.signal,
      temporaryFolder: () => runtime.temporaryFolder(),
      foresee: (bytes) => runtime.foresee?.(bytes),
      warn: (text) => void this.warnings.push(text),
    };
    this.lifetime?.onEnd(async () => (subscriber.closed ? this.release() : undefined));
  }

  async emit(data: Dataset, inSegment?: Segment): Promise<void> {
    this.hasEmitted = true;
    await emit(this.subscriber, new Clusters(data, inSegment));
  }

  /** Releases everything now, unless an operator downstream still holds the rows. */
  async end(): Promise<void> {
    if (!this.hasEmitted || this.lifetime?.ended !== false) await this.release();
  }

  private release(): Promise<void> {
    this.abort.abort();
    return this.runtime.dispose();
  }
}
