import type { OperatorFunction } from "rxjs";
import { FrameAssembler, isSource, type Rows } from "../data/inputs.js";
import type { Source, SourceContext } from "../data/source.js";
import type { Runtime } from "../execution/runtime.js";
import { memoryRuntime, type RuntimeFactory } from "../execution/runtime.js";
import type { Plan } from "../formula/plan.js";
import { makePlan } from "../formula/plan.js";
import { dataOptions, validated, type DataOptions } from "../options.js";
import type { Dataset } from "../prepare/dataset.js";
import { prepareDataset } from "../prepare/dataset.js";
import type { StagedInput } from "../prepare/input.js";
import { joinStaged, stageSource } from "../prepare/input.js";
import { Stager, type Staged } from "../prepare/stage.js";
import { Clusters } from "./handles.js";
import { offeredLease } from "./lease.js";
import { emit, paced } from "./pacing.js";
import { attempt, Segments, type Segment } from "./segments.js";

export interface GroupOptions extends DataOptions {
  /** Where passes run and prepared data waits. The default is this thread and memory; see `localRuntime`. */
  runtime?: RuntimeFactory;
}

/**
 * A source that prepares its own rows, as one with a state does.
 * @internal
 */
export interface PreparingSource extends Source {
  prepare(plan: Plan, runtime: Runtime, context: SourceContext): Promise<Dataset>;
}

const STREAM = "the input";

/**
 * Takes Arrow record batches or tables, row objects, arrays of them, or sources, with rows in any order. When its
 * input ends it emits the rows grouped by cluster: once, or with `by` once a segment.
 * They last until the operators downstream are done.
 */
export function groupClusters(options: GroupOptions): OperatorFunction<Rows | Source, Clusters> {
  return paced((subscriber) => {
    const plan = makePlan(validated(dataOptions, options));
    const abort = new AbortController();
    const runtime = (options.runtime ?? memoryRuntime)(abort.signal);
    const lease = offeredLease();
    let emitted = false;
    const release = (): Promise<void> => (abort.abort(), runtime.dispose());
    lease?.onEnd(async () => (subscriber.closed ? release() : undefined));
    const isLeased = (): boolean => emitted && lease?.ended === false;
    const warnings: string[] = [];
    const parts: Staged[] = [];
    let prepared: Dataset | undefined;
    let stream: { assembler: FrameAssembler; stager: Stager } | undefined;
    const endStream = (): void => {
      if (!stream) return;
      for (const frame of stream.assembler.finish()) stream.stager.push(frame);
      parts.push(stream.stager.finish());
      stream = undefined;
    };
    const readSource = async (source: Source): Promise<void> => {
      endStream();
      const context = {
        signal: abort.signal,
        temporaryFolder: () => runtime.temporaryFolder(),
        foresee: (bytes: number) => runtime.foresee?.(bytes),
        warn: (text: string) => void warnings.push(text),
      };
      if ("prepare" in source) prepared = await (source as PreparingSource).prepare(plan, runtime, context);
      else for (const part of await stageSource(source, plan, runtime, context)) parts.push(part);
    };
    return {
      next(input) {
        if (isSource(input)) return readSource(input);
        stream ??= {
          assembler: new FrameAssembler(plan.requests, STREAM),
          stager: new Stager(plan, runtime.store, STREAM, 0),
        };
        for (const frame of stream.assembler.push(input)) stream.stager.push(frame);
        return undefined;
      },
      async complete() {
        endStream();
        const { segments, rest } = joinStaged(plan, parts);
        const send = async (input: StagedInput, notes: string[], among?: Segment): Promise<void> => {
          const data = prepared ?? (await prepareDataset(plan, input, runtime, notes));
          emitted = true;
          await emit(subscriber, new Clusters(data, among));
        };
        if (plan.by === undefined || segments.length === 0) await send(rest, warnings);
        const all = new Segments(
          plan.by ?? "",
          segments.map(([name]) => name),
          rest.dropped,
          warnings,
        );
        for (const [name, input] of segments)
          if (!subscriber.closed) await attempt({ name, all }, () => send(input, [], { name, all }));
        if (!isLeased()) await release();
      },
      close() {
        if (!isLeased()) void release();
      },
    };
  });
}
