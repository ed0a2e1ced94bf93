import { EMPTY, type Observable, type OperatorFunction } from "rxjs";
import { validated } from "../analysis/options.js";
import { FrameAssembler, isSource, type Rows } from "../data/inputs.js";
import type { Source, SourceContext } from "../data/source.js";
import type { Dataset } from "../dataset/dataset.js";
import { joinStaged, stageSource, type StagedInput } from "../dataset/input.js";
import { prepareDataset } from "../dataset/prepare.js";
import { segmentRuntime, stageSegments } from "../dataset/segments.js";
import { Stager, type Staged } from "../dataset/stage.js";
import type { Runtime, RuntimeFactory } from "../execution/runtime.js";
import type { FitOptions } from "../models/options.js";
import { categoriesOf } from "../models/registry.js";
import { namedRule, type FlagOptions } from "../rules/registry.js";
import { dataOptions, type DataOptions } from "../terms/options.js";
import { makePlan, type Combined, type Plan } from "../terms/plan.js";
import { GroupingRun } from "./grouping-run.js";
import { Clusters } from "./handles.js";
import { paced } from "./pacing.js";
import { attempt, Segments } from "./segments.js";

export interface GroupOptions extends DataOptions {
  /** Where passes run and prepared data waits. The default is this thread and memory; see `localRuntime`. */
  runtime?: RuntimeFactory;
  /** The rule that `flag` will use. Under `audit`, rows keep their stored values, and an impossible one is no error. */
  rule?: FlagOptions["rule"];
  /**
   * Makes the data from the rows that were read, for an audit that has a memory.
   * @internal
   */
  prepare?: (
    plan: Plan,
    input: StagedInput,
    runtime: Runtime,
    warnings: string[],
    segment?: string,
  ) => Promise<Dataset>;
  /** @internal */
  combined?: Combined;
  /** The family that will be fitted. A binomial one lets the response be two words or a factor(). */
  family?: FitOptions["family"];
  /** The correlation that will be fitted. Under `unstructured`, times may be words. */
  correlation?: FitOptions["correlation"];
}

const STREAM = "the input";

/**
 * Takes Arrow record batches or tables, row objects, arrays of them, or sources, with rows in any order. When its
 * input ends it emits the rows grouped by cluster: once, or with `by` once a segment.
 * They last until the operators downstream are done.
 */
export function groupClusters(options: GroupOptions): OperatorFunction<Rows | Source, Clusters> {
  return paced((subscriber) => {
    const { prepare = prepareDataset, ...given } = options;
    const plan = makePlan(
      validated(dataOptions, given, ["combined"]),
      namedRule(options)?.needsFaults,
      categoriesOf(options),
      options.combined,
    );
    const run = new GroupingRun(options, subscriber);
    const { runtime, warnings } = run;
    const parts: Staged[] = [];
    let stream: { assembler: FrameAssembler; stager: Stager } | undefined;
    const endStream = (): void => {
      if (!stream) return;
      for (const frame of stream.assembler.finish()) stream.stager.push(frame);
      parts.push(stream.stager.finish());
      stream = undefined;
    };
    const readSource = async (source: Source): Promise<void> => {
      endStream();
      for (const part of await stageSource(source, plan, runtime, run.context)) parts.push(part);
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
        const whole = joinStaged(plan, parts.splice(0));
        const segments = plan.by === undefined ? [] : await stageSegments(plan, whole, runtime);
        if (segments.length === 0) await run.emit(await prepare(plan, whole, runtime, warnings));
        const all = new Segments(
          plan.by ?? "",
          segments.map(([name]) => name),
          whole.dropped,
          warnings,
        );
        for (const [name, rows] of segments)
          if (!subscriber.closed)
            await attempt({ name, all }, async () => {
              const data = await prepare(plan, { ...whole, ...rows }, segmentRuntime(rows, runtime), [], name);
              await run.emit(data, { name, all });
            });
        await run.end();
      },
      close: () => void run.end(),
    };
  });
}

/** Like `groupClusters`, for rows that `load` reads and groups by itself, as a check with a state does. */
export function loadClusters(
  options: GroupOptions,
  load: (plan: Plan, runtime: Runtime, context: SourceContext) => Promise<Dataset>,
): Observable<Clusters> {
  const operator = paced<never, Clusters>((subscriber) => {
    const plan = makePlan(
      validated(dataOptions, options, ["combined"]),
      namedRule(options)?.needsFaults,
      categoriesOf(options),
      options.combined,
    );
    const run = new GroupingRun(options, subscriber);
    return {
      next: () => undefined,
      async complete() {
        await run.emit(await load(plan, run.runtime, run.context));
        await run.end();
      },
      close: () => void run.end(),
    };
  });
  return EMPTY.pipe(operator);
}
